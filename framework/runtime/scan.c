/* Reading slots for references into some set of windows, with the world stopped. See scan.h. */
#include "framework/runtime/scan.h"

#include "framework/base/prefetch.h"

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
    if (scan->targets != nullptr && scan->targets[target >> layout->window_bits] != 0) {
        scan->roots++;
        if (scan->visit == nullptr)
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

ELDER_INLINE void scan_word(struct scan *scan, const struct layout *layout, elder_value *slot,
                            elder_value value, elder_stamp own)
{
    if (scan->gather != nullptr) {
        const size_t index = target_index(layout, value);
        if (index >= layout->words)
            return;
        const bool is_wanted = scan->targets[index >> layout->window_bits] != 0;
        scan->roots += is_wanted;
        if (is_wanted || scan->heap->memory.space.stamps[index >> layout->window_bits] < own)
            scan->gather(scan, slot);
        return;
    }
    const elder_stamp target = examine(scan, layout, slot, value);
    if (target < own)
        remember_as(scan->heap, slot, target);
}

static void scan_objects(struct scan *scan, struct range objects, elder_stamp own)
{
    const struct layout layout = scan->heap->memory.layout;
    for (elder_value *word = objects.first; word < objects.end; word++) {
        const elder_value value = *word;
        __builtin_prefetch(word + WORDS_AHEAD);
        if (value == 0)
            continue;
        if (is_header(&layout, value))
            word += header_raw_words(value);
        else
            scan_word(scan, &layout, word, value, own);
    }
}

/* The slots are in order. Where the scheme records spans, of neighbours in one card whose targets
   have one stamp it hears only the first and the last. */
static void remember_each(elder_heap *heap, elder_value *const *slots, size_t count,
                          elder_stamp own)
{
    const struct layout layout = heap->memory.layout;
    const elder_stamp *const stamps = heap->memory.space.stamps;
    const uintptr_t span = heap->parts.barrier->constraints.spans ? heap->settings.barrier.card : 0;
    for (size_t first = 0, end; first < count; first = end) {
        const elder_stamp target =
            stamps[target_index(&layout, *slots[first]) >> layout.window_bits];
        end = first + 1;
        if (target >= own)
            continue;
        while (end < count && target < STAMP_LEAST_OLD &&
               ((uintptr_t)slots[first] ^ (uintptr_t)slots[end]) < span &&
               stamps[target_index(&layout, *slots[end]) >> layout.window_bits] == target)
            end++;
        remember_as(heap, slots[first], target);
        if (end - first > 1)
            remember_as(heap, slots[end - 1], target);
    }
}

/* Slots of one array: those to visit, and those that may have to be remembered after that. */
struct batch {
    size_t wanted_count, kept_count;
    elder_value *wanted[2 * SIEVE_WORDS], *kept[2 * SIEVE_WORDS];
};

ELDER_INLINE void batch_add(struct batch *batch, const struct scan *scan,
                            const struct layout *layout, elder_value *slot, elder_stamp own)
{
    const size_t target = target_index(layout, *slot);
    if (target >= layout->words)
        return;
    if (scan->targets[target >> layout->window_bits] != 0) {
        prefetch_to_write((uintptr_t)address_in(*slot));
        batch->wanted[batch->wanted_count++] = slot;
    } else if (scan->heap->memory.space.stamps[target >> layout->window_bits] >= own) {
        return;
    }
    batch->kept[batch->kept_count++] = slot;
}

static void batch_finish(struct batch *batch, struct scan *scan, elder_stamp own)
{
    scan->roots += batch->wanted_count;
    if (batch->wanted_count != 0)
        scan->visit_each(scan, batch->wanted, batch->wanted_count);
    if (own != 0)
        remember_each(scan->heap, batch->kept, batch->kept_count, own);
    batch->wanted_count = batch->kept_count = 0;
}

/* With no headers to find, only the references need be looked at. */
static void scan_array(struct scan *scan, struct range slots, elder_stamp own)
{
    const struct layout layout = scan->heap->memory.layout;
    const struct vectors *const vectors = scan->heap->memory.space.vectors;
    const struct sieve sieve = sieve_of(&layout);
    const bool batches =
        scan->visit != nullptr && scan->visit_each != nullptr && scan->targets != nullptr;
    struct batch batch;
    batch.wanted_count = batch.kept_count = 0;
    for (elder_value *block = slots.first; block < slots.end; block += SIEVE_WORDS) {
        const size_t count = min_size((size_t)(slots.end - block), SIEVE_WORDS);
        for (size_t at = 0; at < count; at += LINE_WORDS)
            prefetch((uintptr_t)block + (2 * WORDS_AHEAD + at) * WORD);
        for (uint64_t left = vectors->sift(&sieve, block, count); left != 0; left &= left - 1) {
            elder_value *const slot = block + lowest_bit(left);
            if (batches)
                batch_add(&batch, scan, &layout, slot, own);
            else
                scan_word(scan, &layout, slot, *slot, own);
        }
        if (batch.kept_count >= SIEVE_WORDS)
            batch_finish(&batch, scan, own);
    }
    batch_finish(&batch, scan, own);
}

void scan_range(struct scan *scan, const struct window *window, struct range range)
{
    CHECK_STOPPED(scan->heap);
    const elder_heap *const heap = scan->heap;
    for (struct range live; marks_next_live(&heap->memory.marks, window, &range, &live);) {
        const elder_stamp own = scan->remembers ? stamp_as_source(heap, window, live.first) : 0;
        scan->words += range_words(live);
        if (window->use == WINDOW_LARGE && range_words(live) >= LINE_WORDS)
            scan_array(scan, live, own);
        else
            scan_objects(scan, live, own);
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

void dirty_scan_at(struct scan *scan, window_scanner *scan_one, size_t place)
{
    const struct dirty_set *const set = &scan->heap->dirty;
    RELAXED_STORE(&set->flags[set->list[place]], false);
    scan_one(scan, &scan->heap->memory.space.windows[set->list[place]]);
}

void dirty_drop(struct dirty_set *set, size_t count)
{
    set->count -= count;
    memmove(set->list, set->list + count, set->count * sizeof *set->list);
}

void dirty_scan(struct scan *scan, window_scanner *scan_one)
{
    CHECK_STOPPED(scan->heap);
    if (scan->share != nullptr && scan->visit != nullptr &&
        scan->heap->barrier->windows_are_apart) {
        scan->share(scan, scan_one);
        return;
    }
    const size_t count = scan->heap->dirty.count;
    for (size_t i = 0; i < count; i++)
        dirty_scan_at(scan, scan_one, i);
    dirty_drop(&scan->heap->dirty, count);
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
        if (targets == nullptr || refers_into(&layout, targets, first[i]))
            scan->visit(scan, first + i);
    }
}

struct scan_visitor scan_visitor(struct scan *scan)
{
    return (struct scan_visitor){{.visit = visit_wanted}, scan};
}
