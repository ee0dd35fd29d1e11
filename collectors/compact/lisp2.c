/* The Lisp 2 compactor (Jones, Hosking and Moss, algorithm 3.2): one pass gives each live object a
 * forwarding address, a second updates the references, and a third slides the objects.
 * They keep their order, and none moves up.
 *
 * The book keeps the address in a word of each header. Ours have none to spare, so it is in a side
 * table, as one byte for each word that could be a header. */
#include "collectors/compact/passes.h"
#include "framework/base/os.h"

/* The forwarding addresses of one block's headers. They go to at most two windows, and within one
   they come no further apart, so each is a base plus less than a block. */
struct forwarding {
    elder_value *bases[2];
    uint8_t places[BLOCK_WORDS]; /* which base, times BLOCK_WORDS, plus the distance from it */
};

struct compactor_state {
    struct forwarding *blocks;
};

static bool init(elder_heap *heap)
{
    const size_t blocks = heap->memory.space.window_bytes / WORD / BLOCK_WORDS;
    heap->compactor_state->blocks =
        space_table(&heap->memory.space, blocks * sizeof(struct forwarding), TABLE_RETURNABLE);
    return heap->compactor_state->blocks != nullptr;
}

ELDER_INLINE elder_value *forwarding_address(const struct pass *pass, const elder_value *object)
{
    const size_t index = word_index(&pass->layout, object);
    const struct forwarding *const block = &pass->state->blocks[index / BLOCK_WORDS];
    const unsigned place = block->places[index % BLOCK_WORDS];
    return block->bases[place / BLOCK_WORDS] + place % BLOCK_WORDS;
}

static void compute_locations(const elder_heap *heap, struct window *first)
{
    const struct pass pass = pass_over(heap);
    struct forwarding *const blocks = pass.state->blocks;
    struct finger finger = finger_at(heap, first, false);
    size_t last_block = SIZE_MAX;
    size_t which = 0;
    FOR_EACH_MOVING (window, heap, first) {
        struct range rest = window_objects(window);
        for (elder_value *object; (object = first_live(&pass, rest)) != nullptr;) {
            const struct range extent = small_extent(object);
            const bool fits = finger_fits(&finger, range_words(extent));
            elder_value *const to =
                finger_take(heap, &finger, range_words(extent)) + (object - extent.first);
            const size_t index = word_index(&pass.layout, object);
            struct forwarding *const block = &blocks[index / BLOCK_WORDS];
            if (index / BLOCK_WORDS != last_block || !fits) {
                which = index / BLOCK_WORDS == last_block;
                last_block = index / BLOCK_WORDS;
                block->bases[which] = to;
            }
            block->places[index % BLOCK_WORDS] =
                (uint8_t)(which * BLOCK_WORDS + (size_t)(to - block->bases[which]));
            rest.first = extent.end;
        }
    }
}

ELDER_INLINE void update(const struct pass *pass, elder_value *slot, elder_value *object)
{
    *slot = retarget(*slot, object, forwarding_address(pass, object));
}

static void update_root(struct scan *scan, elder_value *root)
{
    const struct pass pass = pass_over(scan->heap);
    update(&pass, root, address_in(*root));
}

/* Neighbours move as one, unless the end of a window parts them. */
ELDER_INLINE void relocate(const elder_heap *heap, const struct window *window,
                           struct finger *finger)
{
    const struct pass pass = pass_over(heap);
    struct range rest = window_objects(window);
    for (struct range live; next_stretch(&pass, &rest, true, &live);) {
        while (live.first < live.end) {
            const struct range words = finger_fits(finger, range_words(live))
                                           ? live
                                           : small_extent(first_live(&pass, live));
            move_words(finger_take(heap, finger, range_words(words)), words);
            live.first = words.end;
        }
    }
}

static elder_value *survivor_of(const elder_heap *heap, elder_value *object)
{
    const struct pass pass = pass_over(heap);
    return bitmap_test(pass.bits, word_index(&pass.layout, object))
               ? forwarding_address(&pass, object)
               : nullptr;
}

static void compact(elder_heap *heap, const struct queue *windows, size_t slack)
{
    struct window *const first = choose_moving(heap, windows, slack);
    if (first == nullptr)
        return;
    const uint64_t began = os_now();
    compute_locations(heap, first);
    stat_add(&heap->statistics, ELDER_STAT_OFFSET_NS, os_now() - began);
    update_references(heap, windows, update_root, update);
    slide_windows(heap, first, relocate, survivor_of);
}

const struct compactor lisp2_compactor = {
    .state_size = sizeof(struct compactor_state), .init = init, .compact = compact};
