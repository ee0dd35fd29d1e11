#include "framework/memory/marks.h"

#include "framework/runtime/heap.h"

#include <string.h>

static size_t blocks_per_window(const struct space *space)
{
    return space->window_bytes / WORD / BLOCK_WORDS;
}

bool marks_init(struct marks *marks, struct space *space, bool concurrent)
{
    const size_t blocks = blocks_per_window(space);
    marks->bits = space_table(space, blocks * sizeof *marks->bits, TABLE_RETURNABLE);
    marks->anchors = space_table(space, blocks, TABLE_RETURNABLE);
    marks->traced = space_table(space, 1, TABLE_KEPT);
    if (concurrent)
        marks->previous = space_table(space, blocks * sizeof *marks->bits, TABLE_RETURNABLE);
    return (marks->previous != NULL || !concurrent) && marks->bits != NULL &&
           marks->anchors != NULL && marks->traced != NULL;
}

static size_t first_block(const elder_heap *heap, const struct window *window)
{
    return space_index(&heap->space, window) * blocks_per_window(&heap->space);
}

/* The marking is over, so no pause has time for this: it waits until the window is first read. */
static void unmark_holes(const elder_heap *heap, struct window *window)
{
    const size_t end = word_index(&heap->layout, window->tams);
    for (size_t at = word_index(&heap->layout, window->filled); at < end; at = (at | 63) + 1)
        heap->marks.bits[at / 64] &= heap->marks.previous[at / 64] | ~bitmap_mask(at, end);
    window->filled = NULL;
}

/* A word of the range is live only if its bit is set, and any other word is. */
struct verdict {
    const uint64_t *bits;
    struct range range;
};

static struct verdict verdict_on(const elder_heap *heap, const struct window *window)
{
    if (window->epoch > heap->marks.finished)
        return (struct verdict){heap->marks.previous, {window->filled, window->previous_tams}};
    if (window->filled != NULL)
        unmark_holes(heap, &heap->space.windows[space_index(&heap->space, window)]);
    return (struct verdict){heap->marks.bits, {NULL, window->tams}};
}

static bool next_live(const struct layout *layout, struct verdict verdict, struct range *range,
                      struct range *live)
{
    *live = *range;
    struct range judged = *range;
    if ((uintptr_t)verdict.range.first > (uintptr_t)judged.first)
        judged.first = verdict.range.first;
    if ((uintptr_t)verdict.range.end < (uintptr_t)judged.end)
        judged.end = verdict.range.end;
    if ((uintptr_t)judged.first < (uintptr_t)judged.end) {
        if (judged.first == range->first)
            live->first = judged.first = marks_find(layout, verdict.bits, judged, true);
        elder_value *const dead = marks_find(layout, verdict.bits, judged, false);
        if (dead < judged.end)
            live->end = dead;
    }
    range->first = live->end;
    return live->first < live->end;
}

bool marks_next_live(const elder_heap *heap, const struct window *window, struct range *range,
                     struct range *live)
{
    struct verdict verdict = verdict_on(heap, window);
    if (window->use == WINDOW_LARGE && verdict.range.end != NULL) {
        if (!window->head->reached)
            range->first = range->end;
        verdict.range.end = NULL;
    }
    return next_live(&heap->layout, verdict, range, live);
}

bool marks_next_traced(const elder_heap *heap, const struct window *window, struct range *range,
                       struct range *live)
{
    const struct verdict verdict = {heap->marks.previous, {NULL, window->previous_tams}};
    return next_live(&heap->layout, verdict, range, live);
}

bool marks_spared(const elder_heap *heap, const elder_value *word)
{
    const struct window *const window = heap_window_of(heap, word);
    const struct verdict verdict = verdict_on(heap, window);
    if (verdict.range.end == NULL)
        return true;
    if (window->use == WINDOW_LARGE)
        return window->head->reached;
    return (uintptr_t)word < (uintptr_t)verdict.range.first || word >= verdict.range.end ||
           bitmap_test(verdict.bits, word_index(&heap->layout, word));
}

static size_t count_marked(const elder_heap *heap, const struct window *window)
{
    const uint64_t *const bits = heap->marks.bits + first_block(heap, window);
    const size_t blocks = divide_up((size_t)(window->tams - window->start), BLOCK_WORDS);
    size_t live = 0;
    for (size_t block = 0; block < blocks; block++)
        live += count_bits(bits[block]);
    return live;
}

void marks_fill(elder_heap *heap, struct window *window, struct range range)
{
    if (window->filled != NULL) {
        window->filled = range.end;
        return;
    }
    const size_t end = word_index(&heap->layout, range.end);
    for (size_t at = word_index(&heap->layout, range.first); at < end; at = (at | 63) + 1) {
        window->live += count_bits(bitmap_mask(at, end) & ~heap->marks.bits[at / 64]);
        heap->marks.bits[at / 64] |= bitmap_mask(at, end);
    }
}

bool marks_reached(const elder_heap *heap, const elder_value *object)
{
    const struct window *const window = heap_window_of(heap, object);
    switch ((enum tracing)heap->marks.traced[space_index(&heap->space, window)]) {
    case UNTRACED:
        return true;
    case TRACED_LARGE:
        return RELAXED_LOAD(&window->head->reached);
    case TRACED_PARTLY:
        if (object >= window->tams)
            return true;
        break;
    case TRACED_WHOLE:
        break;
    }
    return bitmap_test(heap->marks.bits, word_index(&heap->layout, object));
}

bool marks_reach(const elder_heap *heap, const elder_value *object)
{
    if (marks_reached(heap, object))
        return false;
    if (*object & ELDER_HEADER_LARGE)
        return !__atomic_exchange_n(&heap_window_of(heap, object)->head->reached, true,
                                    __ATOMIC_RELAXED);
    const size_t index = word_index(&heap->layout, object);
    const size_t end = index + 1 + header_raw_words(*object);
    marks_anchor(&heap->marks, index);
    for (size_t at = index - header_slots(*object); at < end; at = (at | 63) + 1)
        (void)__atomic_fetch_or(&heap->marks.bits[at / 64], bitmap_mask(at, end), __ATOMIC_RELAXED);
    return true;
}

static void keep_previous(const elder_heap *heap, struct window *window)
{
    const size_t first = first_block(heap, window);
    memcpy(heap->marks.previous + first, heap->marks.bits + first,
           blocks_per_window(&heap->space) * sizeof *heap->marks.bits);
    window->previous_tams = window->tams;
}

static void clear_bits(const elder_heap *heap, const struct window *window)
{
    const size_t blocks = blocks_per_window(&heap->space);
    memset(heap->marks.bits + first_block(heap, window), 0, blocks * sizeof *heap->marks.bits);
    memset(heap->marks.anchors + first_block(heap, window), 0, blocks);
}

static void mark_holes(const elder_heap *heap, const struct window *window)
{
    const size_t end = word_index(&heap->layout, window->tams);
    for (size_t at = word_index(&heap->layout, window->start); at < end; at += 64)
        heap->marks.bits[at / 64] = ~heap->marks.previous[at / 64] & bitmap_mask(at, end);
}

void marks_prepare(elder_heap *heap, struct window *window, bool concurrent)
{
    window->previous_tams = NULL;
    enum tracing tracing = TRACED_LARGE;
    if (window->use == WINDOW_SMALL) {
        if (concurrent && marks_decide(&heap->marks, window) &&
            window->live != (size_t)(window->tams - window->start))
            keep_previous(heap, window);
        clear_bits(heap, window);
        if (window->filled != NULL)
            mark_holes(heap, window);
        tracing = RELAXED_LOAD(&window->next) == NULL ? TRACED_PARTLY : TRACED_WHOLE;
    }
    window->reached = false;
    for (struct window *part = window; part < window + window_span(window); part++) {
        part->epoch = heap->marks.finished + 1;
        part->tams = part->top;
        heap->marks.traced[space_index(&heap->space, part)] = (uint8_t)tracing;
    }
}

void marks_sweep(elder_heap *heap, struct window *window)
{
    const size_t index = space_index(&heap->space, window);
    memset(&heap->marks.traced[index], UNTRACED, window_span(window));
    if (window->use == WINDOW_LARGE)
        return;
    if (window->filled != NULL)
        unmark_holes(heap, window);
    window->live = count_marked(heap, window);
}

size_t marks_live_bytes(const struct window *window)
{
    if (window->use == WINDOW_LARGE)
        return window->reached ? object_bytes(window->object) : 0;
    return window->live * WORD;
}

void marks_adopt(elder_heap *heap, struct window *window)
{
    if (window->tams == NULL) {
        clear_bits(heap, window);
        window->tams = window->start;
        window->live = 0;
    }
    const struct layout layout = heap->layout;
    const struct marks marks = heap->marks;
    struct range rest = {window->tams, window->top};
    size_t live = 0;
    for (elder_value *object; (object = next_object(&layout, &rest)) != NULL;) {
        marks_set(&marks, word_index(&layout, object), *object);
        live += range_words(small_extent(object));
    }
    window->live += live;
    window->tams = window->top;
}

elder_value *marks_object_at(const elder_heap *heap, elder_value *word)
{
    const struct layout *const layout = &heap->layout;
    const struct window *const window = heap_window_of(heap, word);
    struct range rest = {window->start, window->tams};
    for (size_t block = word_index(layout, word) / BLOCK_WORDS + 1;
         block-- > word_index(layout, window->start) / BLOCK_WORDS;) {
        if (heap->marks.anchors[block] == 0)
            continue;
        elder_value *const anchor =
            layout->base + block * BLOCK_WORDS + heap->marks.anchors[block] - 1;
        if (small_extent(anchor).first <= word) {
            rest.first = first_slot(anchor);
            break;
        }
    }
    const struct verdict verdict = {heap->marks.bits, {NULL, window->tams}};
    for (struct range live; next_live(layout, verdict, &rest, &live) && live.first <= word;) {
        for (elder_value *object; (object = next_object(layout, &live)) != NULL;) {
            if (live.first > word)
                return first_slot(object) <= word ? object : NULL;
        }
    }
    return NULL;
}
