/* Bringing references up to date. See remapping.h. */
#include "collectors/concurrent/common/remapping.h"

#include "framework/runtime/roots.h"

/* What is left of a queue, as it was at the flip. Only these steps take windows out of it. */
struct windows_left {
    struct window *next, *last;
};

/* With the heap's lock. */
struct remapping {
    struct windows_left old, immovable;
    struct large_object *next_large, *last_large;
    struct range slots; /* that are left of the last large object */
};

bool remapping_init(elder_heap *heap)
{
    return (heap->migration->remapping = os_allocate(1, sizeof(struct remapping))) != nullptr;
}

void remapping_flip(elder_heap *heap)
{
    struct memory *const memory = &heap->memory;
    spaces_flip(heap, &heap->migration->spaces);
    generation_close(heap_oldest(heap));
    const struct queue *const old = &heap_oldest(heap)->windows;
    const struct queue *const immovable = &memory->unmoved[UNMOVED_SLOTS];
    *heap->migration->remapping =
        (struct remapping){.old = {old->first, old->last},
                           .immovable = {immovable->first, immovable->last},
                           .next_large = memory->large.old.first,
                           .last_large = memory->large.old.last};
}

static void forward_root(struct scan *scan, elder_value *root)
{
    *root = forwarded(scan->heap, &scan->heap->migration->own, *root);
}

enum outcome remapping_forward_roots(elder_heap *heap)
{
    roots_scan_with_open(&(struct scan){
        .heap = heap, .targets = heap->migration->spaces.from, .visit = forward_root});
    return STAGE_ENDS;
}

void remapping_update(struct scan *scan, elder_value *slot)
{
    if (heap_is_moving(scan->heap) && refers_to_from_space(scan->heap, *slot))
        *slot = forwarded(scan->heap, nullptr, *slot);
}

/* A header is read with acquire, so that the words that its object has shrunk out of are zeros. */
size_t remapping_heal(elder_heap *heap, struct copy_space *own, struct range range)
{
    const struct layout layout = heap->memory.layout;
    const struct spaces spaces = {.from = heap->migration->spaces.from};
    for (const elder_value *word = range.first; word < range.end; word++) {
        const elder_value value = load_slot(word);
        if (is_header(&layout, value))
            word += header_raw_words(value);
        else if (spaces_has(&spaces, &layout, target_index(&layout, value)))
            (void)heal(heap, own, word, value);
    }
    return range_words(range) * WORD;
}

static struct window *take_next(struct windows_left *left)
{
    struct window *const window = left->next;
    if (window != nullptr)
        left->next = window != left->last ? window->next : nullptr;
    return window;
}

/* Empty if none are left. */
static struct range take_slots(struct remapping *remapping)
{
    while (range_words(remapping->slots) == 0 && remapping->next_large != nullptr) {
        const struct large_object *const large = remapping->next_large;
        remapping->next_large = large != remapping->last_large ? large->next : nullptr;
        remapping->slots = large_slots(large);
    }
    const struct range all = remapping->slots;
    if (range_words(all) == 0)
        return all;
    remapping->slots.first += min_size(range_words(all), STEP_WORDS);
    return (struct range){all.first, remapping->slots.first};
}

static void heal_window(elder_heap *heap, struct copy_space *own, const struct window *window)
{
    struct range rest = window_objects(window);
    for (struct range live; marks_next_live(&heap->memory.marks, window, &rest, &live);)
        (void)remapping_heal(heap, own, live);
}

/* Objects that are pinned for life are made in gaps with the heap's lock, so it is kept for those.
 */
size_t remapping_heal_some(elder_heap *heap, struct copy_space *own)
{
    struct remapping *const remapping = heap->migration->remapping;
    heap_lock(heap);
    const struct window *const old = take_next(&remapping->old);
    const struct window *const immovable =
        old == nullptr ? take_next(&remapping->immovable) : nullptr;
    const bool has_window = old != nullptr || immovable != nullptr;
    const struct range slots = has_window ? (struct range){} : take_slots(remapping);
    if (immovable != nullptr)
        heal_window(heap, own, immovable);
    heap_unlock(heap);
    if (!has_window)
        return divide_up(remapping_heal(heap, own, slots), READ_PER_MOVED);
    if (old != nullptr && spaces_is_source(&heap->migration->spaces, &heap->memory.space, old))
        return WORD;
    if (old != nullptr)
        heal_window(heap, own, old);
    return heap->memory.space.window_bytes / READ_PER_MOVED;
}
