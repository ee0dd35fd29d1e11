/* Bringing references up to date. See remapping.h. */
#include "collectors/concurrent/common/remapping.h"

#include "framework/runtime/roots.h"

/* What is left of a queue, as it was at the flip. Only these steps take windows out of it. */
struct windows_left {
    struct window *next, *last;
};

struct remapping {
    struct windows_left old, immovable;
    struct large_object *next_large, *last_large;
    const struct window *window; /* in which `rest` lies; NULL if it is a large object's slots */
    struct range rest;
};

bool remapping_init(elder_heap *heap)
{
    return (heap->migration->remapping = os_allocate(1, sizeof(struct remapping))) != NULL;
}

void remapping_flip(elder_heap *heap)
{
    struct memory *const memory = &heap->memory;
    spaces_withdraw_pinned(heap, &heap->migration->spaces);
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
        *slot = forwarded(scan->heap, NULL, *slot);
}

/* A header is read with acquire, so that the words that its object has shrunk out of are zeros. */
void remapping_heal_range(elder_heap *heap, struct range *range)
{
    struct migration *const migration = heap->migration;
    const struct layout layout = heap->memory.layout;
    const struct spaces spaces = {.from = migration->spaces.from};
    const elder_value *const end = range->first + min_size(range_words(*range), STEP_WORDS);
    elder_value *word = range->first;
    for (; word < end; word++) {
        const elder_value value = load_slot(word);
        if (is_header(&layout, value))
            word += header_raw_words(value);
        else if (spaces_has(&spaces, &layout, target_index(&layout, value)))
            (void)heal(heap, &migration->own, word, value);
    }
    migration->work += (size_t)(word - range->first) * WORD;
    range->first = word < range->end ? word : range->end;
}

static struct window *take_next(struct windows_left *left)
{
    struct window *const window = left->next;
    if (window != NULL)
        left->next = window != left->last ? window->next : NULL;
    return window;
}

/* With the heap's lock. False if nothing is left. */
static bool advance(const elder_heap *heap, struct remapping *remapping)
{
    const struct window *window = take_next(&remapping->old);
    remapping->window = window = window != NULL ? window : take_next(&remapping->immovable);
    if (window != NULL) {
        const bool moves = spaces_is_source(&heap->migration->spaces, &heap->memory.space, window);
        remapping->rest = moves ? (struct range){0} : window_objects(window);
        return true;
    }
    const struct large_object *const large = remapping->next_large;
    if (large == NULL)
        return false;
    remapping->next_large = large != remapping->last_large ? large->next : NULL;
    remapping->rest = large_slots(large);
    return true;
}

static void heal_live(elder_heap *heap, const struct window *window, struct range *rest)
{
    const size_t enough = heap->migration->work + (size_t)STEP_WORDS * WORD;
    for (struct range live; heap->migration->work < enough &&
                            marks_next_live(&heap->memory.marks, window, rest, &live);
         rest->first = live.first)
        remapping_heal_range(heap, &live);
}

/* Objects that are pinned for life are made in gaps, with the heap's lock. */
bool remapping_heal_some(elder_heap *heap)
{
    struct remapping *const remapping = heap->migration->remapping;
    if (range_words(remapping->rest) == 0) {
        heap_lock(heap);
        const bool has_more = advance(heap, remapping);
        heap_unlock(heap);
        return has_more;
    }
    if (remapping->window == NULL) {
        remapping_heal_range(heap, &remapping->rest);
    } else if (remapping->window->immovable) {
        heap_lock(heap);
        heal_live(heap, remapping->window, &remapping->rest);
        heap_unlock(heap);
    } else {
        heal_live(heap, remapping->window, &remapping->rest);
    }
    return true;
}
