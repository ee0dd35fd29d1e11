/* Jonkers's threaded compactor (Jones, Hosking and Moss, algorithm 3.3). The slots that refer to an
 * object are chained from its header, and are all updated once its new address is known: the
 * forward ones in a first pass, and the backward ones in a second, which also slides it.
 *
 * Threading exchanges only the address bits of a slot and a header. Both keep their tags, so the
 * heap can still be parsed, and the last slot of a chain holds the header's fields.
 *
 * Unlike in the book, roots are not threaded: a scanner may report a temporary. They and the
 * hashes are updated from the Compressor's offset table, which no slot uses. */
#include "collectors/compact/passes.h"
#include "framework/base/os.h"

/* No object that moves is large, so that bit tells a link from a header's fields. The slot's index
   in the heap lies above it. */
enum {
    LINK = ELDER_HEADER_LARGE,
    LINK_SHIFT = 4,
};

struct compactor_state {
    struct relocation relocation;
};

static bool init(elder_heap *heap)
{
    return relocation_init(&heap->compactor_state->relocation, heap);
}

ELDER_INLINE void set_address_bits(elder_value *word, elder_value bits)
{
    *word = (*word & ~ADDRESS_BITS) | bits;
}

ELDER_INLINE void thread(const struct pass *pass, elder_value *slot, elder_value *object)
{
    set_address_bits(slot, *object & ADDRESS_BITS);
    set_address_bits(object, word_index(&pass->layout, slot) << LINK_SHIFT | LINK);
}

/* Unthreads the object, and makes the slots of its chain refer to `to`. */
ELDER_INLINE void update(const struct pass *pass, elder_value *object, const elder_value *to)
{
    elder_value bits = *object & ADDRESS_BITS;
    if (!(bits & LINK))
        return;
    do {
        elder_value *const slot = pass->layout.base + (bits >> LINK_SHIFT);
        bits = *slot & ADDRESS_BITS;
        set_address_bits(slot, (uintptr_t)to);
    } while (bits & LINK);
    set_address_bits(object, bits);
}

/* One window's share of either pass. An object's size is at the end of its chain, so whether it
   starts the next target is known beforehand only from the plan. */
ELDER_INLINE void sweep(const elder_heap *heap, const struct window *window, struct finger *finger)
{
    const struct pass pass = pass_over(heap);
    const struct move move = *relocation_move(&pass.state->relocation, window->start);
    struct range rest = window_objects(window);
    size_t rank = 0;
    for (elder_value *object; (object = first_live(&pass, rest)) != nullptr;) {
        elder_value *const first = find_mark(&pass, rest, true);
        update(&pass, object, move_destination(&move, rank) + (object - first));
        const struct range extent = small_extent(object);
        if (finger != nullptr) {
            move_words(finger_take(heap, finger, range_words(extent)), extent);
        } else {
            for (elder_value *slot = first; slot < object; slot++)
                visit_slot(&pass, slot, thread);
        }
        rank += range_words(extent);
        rest.first = extent.end;
    }
}

static void update_forward_references(const elder_heap *heap, const struct queue *windows,
                                      struct window *first)
{
    visit_unmoved(heap, thread);
    FOR_EACH_WINDOW (window, windows) {
        if (*fate_of(heap, window) == FATE_STAY)
            visit_window(heap, window, thread);
    }
    FOR_EACH_MOVING (window, heap, first)
        sweep(heap, window, nullptr);
}

static void update_roots(elder_heap *heap, struct window *first)
{
    const struct relocation *const relocation = &heap->compactor_state->relocation;
    const uint64_t began = os_now();
    struct finger finger = finger_at(heap, first, false);
    FOR_EACH_MOVING (window, heap, first) {
        if (relocation_place(heap, relocation, window, &finger.placement)) {
            finger_advance(heap, &finger);
            relocation_continue(relocation_move(relocation, window->start), &finger.placement);
        }
    }
    stat_add(&heap->statistics, ELDER_STAT_OFFSET_NS, os_now() - began);
    relocation_update_roots(heap, relocation);
}

static elder_value *survivor_of(const elder_heap *heap, elder_value *object)
{
    return relocation_survivor(&heap->compactor_state->relocation, object);
}

static void compact(elder_heap *heap, const struct queue *windows, size_t slack)
{
    struct window *const first = choose_moving(heap, windows, slack);
    if (first == nullptr)
        return;
    update_roots(heap, first);
    update_forward_references(heap, windows, first);
    slide_windows(heap, first, sweep, survivor_of);
    FOR_EACH_WINDOW (window, windows)
        relocation_move(&heap->compactor_state->relocation, window->start)->motion = MOTION_NONE;
}

const struct compactor jonkers_compactor = {
    .state_size = sizeof(struct compactor_state), .init = init, .compact = compact};
