/* Mark bits, and a window's passage through a marking. See marks.h. */
#include "framework/memory/marks.h"

#include <string.h>

enum {
    STEADY_LOSS = 16 /* as a fraction of the live words */
};

static size_t blocks_per_window(const struct space *space)
{
    return space->window_bytes / WORD / BLOCK_WORDS;
}

bool marks_init(struct marks *marks, struct space *space, const struct layout *layout,
                const struct large_objects *large, bool concurrent)
{
    const size_t blocks = blocks_per_window(space);
    marks->space = space;
    marks->layout = layout;
    marks->large = large;
    marks->large_marks = space_table(space, space->window_bytes / os_page_size(), TABLE_KEPT);
    marks->bits = space_table(space, blocks * sizeof *marks->bits, TABLE_RETURNABLE);
    marks->staying = space_table(space, blocks * sizeof *marks->bits, TABLE_SPARSE);
    marks->traceable = space_table(space, blocks * sizeof *marks->bits, TABLE_SPARSE);
    marks->anchors = space_table(space, blocks, TABLE_RETURNABLE);
    marks->traced = space_table(space, 1, TABLE_KEPT);
    marks->previous = space_table(space, blocks * sizeof *marks->bits,
                                  concurrent ? TABLE_RETURNABLE : TABLE_SPARSE);
    return marks->previous != nullptr && marks->bits != nullptr && marks->anchors != nullptr &&
           marks->traced != nullptr && marks->large_marks != nullptr && marks->staying != nullptr &&
           marks->traceable != nullptr;
}

ELDER_INLINE struct window *window_of(const struct marks *marks, const elder_value *word)
{
    return space_window_of(marks->space, marks->layout, word);
}

static size_t first_block(const struct marks *marks, const struct window *window)
{
    return space_index(marks->space, window) * blocks_per_window(marks->space);
}

/* Unmarks the holes that were marked ahead and never filled. The pause that ends a marking has no
   time for this, so it waits until the window is first read. */
static void unmark_holes(const struct marks *marks, struct window *window)
{
    const size_t end = word_index(marks->layout, window->tams);
    for (size_t at = word_index(marks->layout, window->filled); at < end; at = (at | 63) + 1)
        marks->bits[at / 64] &= marks->previous[at / 64] | ~bitmap_mask(at, end);
    window->filled = nullptr;
}

/* A word of the range is live only if its bit is set, and any other word is. */
struct verdict {
    const uint64_t *bits;
    struct range range;
};

static struct verdict verdict_on(const struct marks *marks, const struct window *window)
{
    if (window->only_staying)
        return (struct verdict){marks->staying, {nullptr, window->top}};
    if (window->epoch > marks->finished)
        return (struct verdict){marks->previous, {window->filled, window->previous_tams}};
    if (window->filled != nullptr)
        unmark_holes(marks, &marks->space->windows[space_index(marks->space, window)]);
    return (struct verdict){marks->bits, {nullptr, window->tams}};
}

static elder_value *find(const struct marks *marks, const uint64_t *bits, struct range range,
                         bool marked)
{
    const struct layout *const layout = marks->layout;
    return layout->base + vectors_find(marks->space->vectors, bits, word_index(layout, range.first),
                                       word_index(layout, range.end), marked);
}

static bool next_live(const struct marks *marks, struct verdict verdict, struct range *range,
                      struct range *live)
{
    *live = *range;
    struct range traced = *range;
    if ((uintptr_t)verdict.range.first > (uintptr_t)traced.first)
        traced.first = verdict.range.first;
    if ((uintptr_t)verdict.range.end < (uintptr_t)traced.end)
        traced.end = verdict.range.end;
    if ((uintptr_t)traced.first < (uintptr_t)traced.end) {
        if (traced.first == range->first)
            live->first = traced.first = find(marks, verdict.bits, traced, true);
        elder_value *const dead = find(marks, verdict.bits, traced, false);
        if (dead < traced.end)
            live->end = dead;
    }
    range->first = live->end;
    return live->first < live->end;
}

static bool is_large_spared(const struct marks *marks, const struct large_object *object)
{
    return object->epoch > marks->finished ||
           *marks_of_large(marks, object->object) != LARGE_UNMARKED;
}

static bool next_live_slots(const struct marks *marks, struct range *range, struct range *live)
{
    const struct range all = *range;
    for (const struct large_object *object;
         (object = large_next(marks->large, range)) != nullptr;) {
        *live = range_overlap(large_slots(object), all);
        if (live->first < live->end && is_large_spared(marks, object))
            return true;
    }
    return false;
}

bool marks_next_live(const struct marks *marks, const struct window *window, struct range *range,
                     struct range *live)
{
    if (window->use == WINDOW_LARGE)
        return next_live_slots(marks, range, live);
    return next_live(marks, verdict_on(marks, window), range, live);
}

bool marks_next_traced(const struct marks *marks, const struct window *window, struct range *range,
                       struct range *live)
{
    const struct verdict verdict = {window->immovable ? marks->traceable : marks->previous,
                                    {nullptr, window->previous_tams}};
    return next_live(marks, verdict, range, live);
}

bool marks_spared(const struct marks *marks, const elder_value *word)
{
    const struct window *const window = window_of(marks, word);
    if (window->use == WINDOW_LARGE) {
        const struct large_object *const object = large_at(marks->large, word);
        return object != nullptr && is_large_spared(marks, object);
    }
    const struct verdict verdict = verdict_on(marks, window);
    if (verdict.range.end == nullptr)
        return true;
    return (uintptr_t)word < (uintptr_t)verdict.range.first || word >= verdict.range.end ||
           bitmap_test(verdict.bits, word_index(marks->layout, word));
}

static size_t count_marked(const struct marks *marks, const struct window *window)
{
    const uint64_t *const bits = marks->bits + first_block(marks, window);
    const size_t blocks = divide_up((size_t)(window->tams - window->start), BLOCK_WORDS);
    size_t live = 0;
    for (size_t block = 0; block < blocks; block++)
        live += count_bits(bits[block]);
    return live;
}

void marks_add(const struct marks *marks, struct window *window, struct range object)
{
    const bool prepared = window->epoch > marks->finished;
    assert(!prepared || (marks->concurrent && window->filled != nullptr));
    bitmap_fill(prepared ? marks->previous : marks->bits, word_index(marks->layout, object.first),
                word_index(marks->layout, object.end), true);
    if (!prepared)
        window->live += range_words(object);
}

void marks_fill(const struct marks *marks, struct window *window, struct range range)
{
    if (window->filled != nullptr) {
        window->filled = range.end;
        return;
    }
    const size_t end = word_index(marks->layout, range.end);
    for (size_t at = word_index(marks->layout, range.first); at < end; at = (at | 63) + 1) {
        window->live += count_bits(bitmap_mask(at, end) & ~marks->bits[at / 64]);
        marks->bits[at / 64] |= bitmap_mask(at, end);
    }
}

bool marks_reached(const struct marks *marks, const elder_value *object)
{
    const struct window *const window = window_of(marks, object);
    switch ((enum tracing)marks->traced[space_index(marks->space, window)]) {
    case UNTRACED:
        return true;
    case TRACED_LARGE:
        return RELAXED_LOAD(marks_of_large(marks, object)) != LARGE_UNMARKED;
    case TRACED_PARTLY:
        if (object >= window->tams)
            return true;
        break;
    case TRACED_WHOLE:
        break;
    }
    return bitmap_test(marks->bits, word_index(marks->layout, object));
}

bool marks_reach(const struct marks *marks, const elder_value *object)
{
    if (marks_reached(marks, object))
        return false;
    if (load_header(object) & ELDER_HEADER_LARGE)
        return __atomic_exchange_n(marks_of_large(marks, object), LARGE_MARKED, __ATOMIC_RELAXED) !=
               LARGE_MARKED;
    const size_t index = word_index(marks->layout, object);
    const elder_value header = RELAXED_LOAD(object);
    const size_t end = index + 1 + header_raw_words(header);
    marks_anchor(marks, index);
    for (size_t at = index - header_slots(header); at < end; at = (at | 63) + 1)
        (void)__atomic_fetch_or(&marks->bits[at / 64], bitmap_mask(at, end), __ATOMIC_RELAXED);
    return true;
}

static void keep_previous(const struct marks *marks, struct window *window)
{
    const size_t first = first_block(marks, window);
    const size_t bytes = blocks_per_window(marks->space) * sizeof *marks->bits;
    memcpy(marks->previous + first, marks->bits + first, bytes);
    if (window->immovable)
        memcpy(marks->traceable + first, marks->bits + first, bytes);
    window->previous_tams = window->tams;
}

static void clear_bits(const struct marks *marks, const struct window *window)
{
    const size_t blocks = blocks_per_window(marks->space);
    memset(marks->bits + first_block(marks, window), 0, blocks * sizeof *marks->bits);
    memset(marks->anchors + first_block(marks, window), 0, blocks);
}

static void mark_holes(const struct marks *marks, const struct window *window)
{
    const size_t end = word_index(marks->layout, window->tams);
    for (size_t at = word_index(marks->layout, window->start); at < end; at += 64)
        marks->bits[at / 64] = ~marks->previous[at / 64] & bitmap_mask(at, end);
}

void marks_prepare(const struct marks *marks, struct window *window, bool concurrent)
{
    window->previous_tams = nullptr;
    if ((concurrent || window->has_rubble) && marks_decide(marks, window) &&
        window->live != (size_t)(window->tams - window->start))
        keep_previous(marks, window);
    clear_bits(marks, window);
    if (window->filled != nullptr)
        mark_holes(marks, window);
    window->epoch = marks->finished + 1;
    window->tams = window->top;
    marks->traced[space_index(marks->space, window)] =
        RELAXED_LOAD(&window->next) == nullptr ? TRACED_PARTLY : TRACED_WHOLE;
}

void marks_sweep(const struct marks *marks, struct window *window)
{
    marks->traced[space_index(marks->space, window)] = UNTRACED;
    if (window->filled != nullptr)
        unmark_holes(marks, window);
    const size_t before = window->live;
    window->live = count_marked(marks, window);
    window->steady =
        before != 0 && window->live >= before - before / STEADY_LOSS ? window->steady + 1 : 0;
}

void marks_prepare_large(const struct marks *marks, struct large_object *object)
{
    object->epoch = marks->finished + 1;
    *marks_of_large(marks, object->object) = LARGE_UNMARKED;
    marks->traced[window_index(marks->layout, object->object)] = TRACED_LARGE;
}

bool marks_sweep_large(const struct marks *marks, const struct large_object *object)
{
    const bool live = is_large_spared(marks, object);
    *marks_of_large(marks, object->object) = LARGE_UNTRACED;
    marks->traced[window_index(marks->layout, object->object)] = UNTRACED;
    return live;
}

void marks_keep_staying(const struct marks *marks, struct window *window)
{
    clear_bits(marks, window);
    window->live = 0;
    struct range rest = window_objects(window);
    for (struct range stretch; marks_next_live(marks, window, &rest, &stretch);) {
        window->live += range_words(stretch);
        bitmap_fill(marks->staying, word_index(marks->layout, stretch.first),
                    word_index(marks->layout, stretch.end), false);
        for (elder_value *object; (object = next_object(marks->layout, &stretch)) != nullptr;)
            marks_set(marks, word_index(marks->layout, object), load_header(object));
    }
    window->only_staying = false;
    window->epoch = marks->finished;
    window->tams = window->top;
    window->previous_tams = window->filled = nullptr;
}

void marks_adopt(const struct marks *marks, struct window *window)
{
    if (window->tams == nullptr) {
        clear_bits(marks, window);
        window->tams = window->start;
        window->live = 0;
    }
    const struct layout layout = *marks->layout;
    const struct marks own = *marks;
    struct range rest = {window->tams, window->top};
    size_t live = 0;
    for (elder_value *object; (object = next_object(&layout, &rest)) != nullptr;) {
        const elder_value header = RELAXED_LOAD(object);
        marks_set(&own, word_index(&layout, object), header);
        live += header_slots(header) + 1 + header_raw_words(header);
    }
    window->live += live;
    window->tams = window->top;
}

struct sighting marks_object_at(const struct marks *marks, elder_value *word)
{
    const struct layout *const layout = marks->layout;
    const struct window *const window = window_of(marks, word);
    struct range rest = {window->start, window->tams};
    for (size_t block = word_index(layout, word) / BLOCK_WORDS + 1;
         block-- > word_index(layout, window->start) / BLOCK_WORDS;) {
        if (marks->anchors[block] == 0)
            continue;
        elder_value *const anchor = layout->base + block * BLOCK_WORDS + marks->anchors[block] - 1;
        const struct range extent = small_extent(anchor);
        if (extent.first <= word) {
            rest.first = extent.first;
            break;
        }
    }
    const struct verdict verdict = {marks->bits, {nullptr, window->tams}};
    for (struct range live; next_live(marks, verdict, &rest, &live) && live.first <= word;) {
        for (elder_value *object; (object = next_object(layout, &live)) != nullptr;) {
            if (live.first <= word)
                continue;
            const struct sighting found = {object, small_extent(object)};
            return range_holds(found.extent, word) ? found : (struct sighting){};
        }
    }
    return (struct sighting){};
}
