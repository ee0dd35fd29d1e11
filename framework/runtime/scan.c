/* Reading slots for references into some set of windows, with the world stopped. See scan.h. */
#include "framework/runtime/scan.h"

#include <string.h>

enum {
    WORDS_AHEAD = 128
};

bool scan_keeps(const struct scan *scan, const struct window *window)
{
    return !scan->forgets && window->use != WINDOW_FREE &&
           scan->heap->fates[space_index(&scan->heap->memory.space, window)] == FATE_STAY;
}

/* Visits the slot if it is wanted. Returns its target's stamp then, or the highest if none. */
ELDER_INLINE elder_stamp examine(struct scan *scan, const struct layout *layout, elder_value *slot,
                                 elder_value value)
{
    size_t target = target_index(layout, value);
    if (target >= layout->words)
        return STAMP_OLD;
    if (scan->targets != NULL && scan->targets[target >> layout->window_bits] != 0) {
        scan->roots++;
        if (scan->visit == NULL)
            return STAMP_YOUNGEST;
        scan->visit(scan, slot);
        target = target_index(layout, *slot);
    }
    return scan->heap->memory.space.stamps[target >> layout->window_bits];
}

/* A large object may be old by the end of the collection, whatever its window's stamp is now. Until
 * it is, it may be freed at any time, so no compactor must hear of its slots. */
static elder_stamp stamp_as_source(const elder_heap *heap, const struct window *window,
                                   const elder_value *slot)
{
    if (window->use != WINDOW_LARGE)
        return heap_stamp_of(heap, window->start);
    return memory_is_old_large(&heap->memory, slot) ? STAMP_OLD : STAMP_LEAST_OLD;
}

void scan_range(struct scan *scan, const struct window *window, struct range range)
{
    CHECK_STOPPED(scan->heap);
    elder_heap *const heap = scan->heap;
    const struct layout layout = heap->memory.layout;
    for (struct range live; marks_next_live(&heap->memory.marks, window, &range, &live);) {
        const elder_stamp own = scan->remembers ? stamp_as_source(heap, window, live.first) : 0;
        scan->words += range_words(live);
        for (elder_value *word = live.first; word < live.end; word++) {
            const elder_value value = *word;
            __builtin_prefetch(word + WORDS_AHEAD);
            if (value == 0)
                continue;
            if (is_header(&layout, value)) {
                word += header_raw_words(value);
                continue;
            }
            const elder_stamp target = examine(scan, &layout, word, value);
            if (target < own)
                remember_as(heap, word, target);
        }
    }
}

bool scan_slot(struct scan *scan, elder_value *slot)
{
    CHECK_STOPPED(scan->heap);
    const elder_heap *const heap = scan->heap;
    if (!scan_keeps(scan, heap_window_of(heap, slot)) || !marks_spared(&heap->memory.marks, slot))
        return false;
    scan->words++;
    const elder_stamp target = examine(scan, &heap->memory.layout, slot, *slot);
    if (target >= STAMP_LEAST_OLD && target < heap_stamp_of(heap, slot))
        incoming_add(&heap->memory.incoming, slot);
    return target < min_size(heap_stamp_of(heap, slot), STAMP_LEAST_OLD);
}

void scan_window(struct scan *scan, const struct window *window)
{
    scan_range(scan, window, window_objects(window));
}

void dirty_scan(struct scan *scan, void (*scan_one)(struct scan *scan, struct window *window))
{
    CHECK_STOPPED(scan->heap);
    struct dirty_set *const set = &scan->heap->dirty;
    const size_t count = set->count;
    for (size_t i = 0; i < count; i++) {
        set->flags[set->list[i]] = false;
        scan_one(scan, &scan->heap->memory.space.windows[set->list[i]]);
    }
    set->count -= count;
    memmove(set->list, set->list + count, set->count * sizeof *set->list);
}

static void rescan(struct scan *scan, struct window *window)
{
    if (scan_keeps(scan, window))
        scan_window(scan, window);
}

void dirty_rescan(struct scan *scan)
{
    dirty_scan(scan, rescan);
}

struct backlog dirty_backlog(const elder_heap *heap, size_t slots)
{
    const size_t words = slots + (heap->dirty.count << heap->memory.layout.window_bits);
    return (struct backlog){words, min_size(words, max_size(slots, heap->barrier->stores))};
}

void elder_visit_roots(elder_visitor *visitor, elder_value *first, size_t count)
{
    visitor->words += count;
    visitor->visit(visitor, first, count);
}

static void visit_wanted(elder_visitor *visitor, elder_value *first, size_t count)
{
    struct scan *const scan = CONTAINER_OF(visitor, struct scan_visitor, visitor)->scan;
    const struct layout layout = scan->heap->memory.layout;
    const uint8_t *const targets = scan->targets;
    for (size_t i = 0; i < count; i++) {
        if (targets == NULL || refers_into(&layout, targets, first[i]))
            scan->visit(scan, first + i);
    }
}

struct scan_visitor scan_visitor(struct scan *scan)
{
    return (struct scan_visitor){{.visit = visit_wanted}, scan};
}
