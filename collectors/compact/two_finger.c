/* Edwards's Two-Finger compactor (Jones, Hosking and Moss, algorithm 3.1), for each size class.
 * `scan` retreats from the youngest window and moves its objects into the gaps of older ones,
 * leaving forwarding addresses in their headers; a second pass updates the references. It needs no
 * table, and does not keep the objects' order.
 * Throughout, the marks show exactly the words that are taken.
 *
 * Windows mix sizes, so each class has a `free` finger of its own, which passes the gaps too small
 * for it. An object that finds no gap stays. If that keeps several windows, another round packs
 * such objects into the room that their neighbours left. */
#include "collectors/compact/passes.h"
#include "framework/base/size_class.h"

enum {
    MOST_ROUNDS = 3
};

struct free_finger {
    struct window *window;
    elder_value *at;
};

struct round {
    elder_heap *heap;
    struct free_finger free[SIZE_CLASSES];
    size_t room; /* words in the gaps of the windows before `scan` */
    bool moved;
};

static size_t room_in(const elder_heap *heap, const struct window *window)
{
    return is_fixed(heap, window) ? 0 : heap->memory.space.window_bytes / WORD - window->live;
}

/* Moves the finger just past the next gap of that size; false if it meets `scan`, or a window that
   `scan` has left. */
ELDER_INLINE bool find_gap(const elder_heap *heap, const struct pass *pass,
                           struct free_finger *finger, size_t words)
{
    for (struct window *window = finger->window;
         window != nullptr && *fate_of(heap, window) == FATE_STAY;) {
        elder_value *const end = space_end(&heap->memory.space, window);
        while (room_in(heap, window) >= words) {
            elder_value *const gap = find_mark(pass, (struct range){finger->at, end}, false);
            if ((size_t)(end - gap) < words)
                break;
            finger->at = find_mark(pass, (struct range){gap, gap + words}, true);
            if (finger->at == gap + words)
                return true;
        }
        window = finger->window = window->next;
        finger->at = window != nullptr ? window->start : nullptr;
    }
    return false;
}

ELDER_INLINE void set_marks(const struct pass *pass, struct range words, bool marked)
{
    bitmap_fill(pass->bits, word_index(&pass->layout, words.first),
                word_index(&pass->layout, words.end), marked);
}

static void drain(struct round *round, struct window *scan)
{
    const elder_heap *const heap = round->heap;
    const struct pass pass = pass_over(heap);
    struct range rest = window_objects(scan);
    for (elder_value *object; (object = first_live(&pass, rest)) != nullptr;) {
        const struct range from = small_extent(object);
        const size_t words = range_words(from);
        struct free_finger *const finger = &round->free[size_class_of(words)];
        rest.first = from.end;
        if (!find_gap(heap, &pass, finger, words))
            continue;
        const struct range to = {finger->at - words, finger->at};
        move_words(to.first, from);
        *object = (uintptr_t)(to.first + (object - from.first));
        set_marks(&pass, from, false);
        set_marks(&pass, to, true);
        scan->live -= words;
        finger->window->live += words;
        if (finger->window->top < to.end)
            finger->window->top = to.end;
        round->room -= words;
        round->moved = true;
    }
}

/* Gives each window that `scan` reaches the fate of moving. True if another round could help. */
static bool relocate(elder_heap *heap, struct window *first, struct window *last)
{
    struct round round = {.heap = heap};
    for (size_t i = 0; i < SIZE_CLASSES; i++)
        round.free[i] = (struct free_finger){first, first->start};
    for (const struct window *window = first; window != nullptr; window = window->next)
        round.room += room_in(heap, window);
    size_t kept = 0;
    for (struct window *scan = last; scan != first; scan = scan->previous) {
        round.room -= room_in(heap, scan);
        if (is_fixed(heap, scan))
            continue;
        if (scan->live > round.room)
            break;
        *fate_of(heap, scan) = FATE_MOVE;
        drain(&round, scan);
        kept += scan->live != 0;
    }
    return round.moved && kept > 1;
}

/* An object moves again if `scan` comes to the window that it went to. */
ELDER_INLINE elder_value *follow(const struct layout *layout, const uint8_t *fates,
                                 elder_value *object)
{
    while (fates[window_index(layout, object)] != FATE_STAY && !is_header(layout, *object))
        object = (elder_value *)*object;
    return object;
}

ELDER_INLINE void update(const struct pass *pass, elder_value *slot, elder_value *object)
{
    *slot = retarget(*slot, object, follow(&pass->layout, pass->fates, object));
}

static elder_value *survivor_of(const elder_heap *heap, elder_value *object)
{
    return follow(&heap->memory.layout, heap->fates, object);
}

static void update_root(struct scan *scan, elder_value *root)
{
    *root = retarget(*root, address_in(*root), survivor_of(scan->heap, address_in(*root)));
}

static elder_value *if_marked(const elder_heap *heap, elder_value *object)
{
    return bitmap_test(heap->memory.marks.bits, word_index(&heap->memory.layout, object)) ? object
                                                                                          : nullptr;
}

/* What is left of the gaps holds parts of objects, and must read as empty slots. */
static void clear_gaps(const elder_heap *heap, struct window *window)
{
    const struct pass pass = pass_over(heap);
    struct range rest = window_objects(window);
    elder_value *top = window->start;
    for (struct range live; next_stretch(&pass, &rest, true, &live); top = live.end)
        memset(top, 0, (size_t)(live.first - top) * WORD);
    window_repack(window, top);
}

static void compact(elder_heap *heap, const struct queue *windows, size_t slack)
{
    struct window *const first = choose_moving(heap, windows, slack);
    if (first == nullptr)
        return;
    /* The dead lose their hashes before other objects take their addresses. */
    FOR_EACH_MOVING (window, heap, first) {
        hashes_rekey(&heap->hashes, window, if_marked);
        *fate_of(heap, window) = FATE_STAY;
    }
    bool again = true;
    for (unsigned rounds = 0; again && rounds < MOST_ROUNDS; rounds++) {
        again = relocate(heap, first, windows->last);
        struct window *const drained = moving_from(heap, first);
        if (drained == nullptr)
            break;
        update_references(heap, windows, update_root, update);
        FOR_EACH_MOVING (window, heap, drained)
            hashes_rekey(&heap->hashes, window, survivor_of);
        FOR_EACH_MOVING (window, heap, drained)
            *fate_of(heap, window) = FATE_STAY;
    }
    for (struct window *window = first; window != nullptr; window = window->next) {
        if (!is_fixed(heap, window))
            clear_gaps(heap, window);
    }
}

const struct compactor two_finger_compactor = {.compact = compact};
