/* Choosing the windows that a concurrent compaction moves. See compaction_set.h. */
#include "collectors/compressor/compaction_set.h"

#include "framework/memory/remnants.h"
#include "framework/runtime/heap.h"
#include "framework/runtime/remembered_set.h"

enum {
    MOST_SLOTS = 2048,   /* each costs the flip a few cache misses */
    STAMPING_STEP = 256, /* windows */
};

void compaction_set_begin(const elder_heap *heap, struct compaction_set *set,
                          const struct census *census, bool thorough)
{
    const struct set_bounds bounds =
        heap->parts.rules.compaction->choose_set(census, heap->memory.space.window_bytes);
    *set =
        (struct compaction_set){.partial = bounds.partial && !thorough, .densest = bounds.densest};
    set->stage = set->partial ? SET_STAMPING : SET_OFFERING;
}

static bool is_chosen(const elder_heap *heap, const struct window *window)
{
    return heap_stamp_of(heap, window->start) == STAMP_LEAST_OLD;
}

static struct window *next_window(elder_heap *heap, const struct compaction_set *set)
{
    return set->passed != NULL ? set->passed->next : heap_oldest(heap)->windows.first;
}

static struct window *next_closed(elder_heap *heap, const struct compaction_set *set)
{
    const struct queue *const queue = &heap_oldest(heap)->windows;
    struct window *const next = next_window(heap, set);
    return next == queue->last && queue->open ? NULL : next;
}

struct window *compaction_set_first_unread(elder_heap *heap, const struct compaction_set *set)
{
    return set->partial ? next_window(heap, set) : heap_oldest(heap)->windows.first;
}

static void enter(elder_heap *heap, struct compaction_set *set, enum set_stage stage)
{
    heap_lock(heap);
    set->stage = stage;
    set->passed = NULL;
    heap_unlock(heap);
}

static bool has_too_many(const elder_heap *heap, const struct compaction_set *set)
{
    return RELAXED_LOAD(&set->slots) > MOST_SLOTS || heap->memory.has_lost_lowered_slots;
}

static void stamp_some(elder_heap *heap, struct compaction_set *set)
{

    for (size_t i = 0; i < STAMPING_STEP; i++) {
        struct window *const window = set->passed = next_closed(heap, set);
        if (window == NULL) {
            set->stops = heap->safepoint.stops;
            enter(heap, set, SET_HANDSHAKE);
            return;
        }
        if (window->tams == window->top && window->live != 0 &&
            census_density(window->live * WORD, heap->memory.space.window_bytes) <= set->densest &&
            !window_should_stay(window))
            memory_lower_stamp(&heap->memory, window);
    }
}

static void remember_slot(elder_heap *heap, struct compaction_set *set, elder_value *slot)
{
    (void)__atomic_fetch_add(&set->slots, 1, __ATOMIC_RELAXED);
    mutex_lock(&heap->barrier_lock);
    remember(heap, slot);
    mutex_unlock(&heap->barrier_lock);
}

/* Stops once there are too many. */
static void read_window(elder_heap *heap, struct compaction_set *set, const struct window *window)
{
    const struct layout layout = heap->memory.layout;
    const elder_stamp *const stamps = heap->memory.space.stamps;
    const size_t own = word_index(&layout, window->start);
    const size_t window_words = (size_t)1 << layout.window_bits;
    struct range rest = window_objects(window);
    for (struct range live; marks_next_live(&heap->memory.marks, window, &rest, &live);) {
        for (elder_value *word = live.first; word < live.end; word++) {
            const elder_value value = RELAXED_LOAD(word);
            const size_t target = target_index(&layout, value);
            /* Without a branch on each word's kind, which no processor could predict. */
            const unsigned far =
                (unsigned)(target < layout.words) & (unsigned)(target - own >= window_words);
            if (ELDER_UNLIKELY(far) &&
                RELAXED_LOAD(&stamps[target >> layout.window_bits]) == STAMP_LEAST_OLD) {
                remember_slot(heap, set, word);
                if (has_too_many(heap, set))
                    return;
            }
            if (ELDER_UNLIKELY((unsigned)is_header(&layout, value) &
                               (unsigned)(header_raw_words(value) != 0)))
                word += header_raw_words(value);
        }
    }
}

/* Passes a window that stays. */
static void read_and_pass(elder_heap *heap, struct compaction_set *set, struct window *window,
                          size_t *bytes)
{
    read_window(heap, set, window);
    *bytes += heap->memory.space.window_bytes;
    set->passed = window;
}

/* With the lock. */
static struct window *next_to_read(elder_heap *heap, struct compaction_set *set)
{
    while (set->stage == SET_READING && !has_too_many(heap, set)) {
        struct window *const window = next_closed(heap, set);
        if (window == NULL)
            break;
        set->passed = window;
        set->read_ahead++;
        if (!is_chosen(heap, window))
            return window;
    }
    return NULL;
}

size_t compaction_set_read(elder_heap *heap, struct compaction_set *set)
{
    heap_lock(heap);
    const struct window *const window = next_to_read(heap, set);
    if (window != NULL)
        (void)__atomic_fetch_add(&set->readers, 1, __ATOMIC_RELAXED);
    heap_unlock(heap);
    if (window == NULL)
        return 0;
    read_window(heap, set, window);
    (void)__atomic_fetch_sub(&set->readers, 1, __ATOMIC_RELEASE);
    return heap->memory.space.window_bytes;
}

/* Once this thread finds no window to claim, no other can: only a pause closes more. */
static void read_one(elder_heap *heap, struct compaction_set *set, size_t *bytes)
{
    const size_t read = compaction_set_read(heap, set);
    *bytes += read;
    if (read != 0 || __atomic_load_n(&set->readers, __ATOMIC_ACQUIRE) != 0)
        return;
    set->partial = !has_too_many(heap, set);
    enter(heap, set, SET_OFFERING);
}

static bool may_move(elder_heap *heap, const struct compaction_set *set, struct window *window)
{
    /* A chosen window's slots into the other chosen ones were never remembered. So it stays in the
       set even if much of it has been pinned since. */
    if (set->partial)
        return is_chosen(heap, window);
    if (!window->inherited) {
        marks_adopt(&heap->memory.marks, window);
        if (window->live != 0 && !window_should_stay(window))
            return true;
    }
    window_set_stamp(&heap->memory.space, window, STAMP_OLD);
    return false;
}

static enum readiness offer(elder_heap *heap, struct compaction_set *set, struct window **source,
                            size_t *bytes)
{
    if (set->partial && has_too_many(heap, set)) {
        set->partial = false;
        enter(heap, set, SET_OFFERING);
    }
    struct window *const window = next_closed(heap, set);
    if (window == NULL)
        return READY_TO_FLIP;
    const bool was_read = set->read_ahead != 0;
    set->read_ahead -= was_read;
    if (may_move(heap, set, window)) {
        *source = window;
        *bytes += heap->memory.space.window_bytes;
    } else if (set->partial && !was_read) {
        read_and_pass(heap, set, window, bytes);
    } else {
        set->passed = window;
    }
    return STILL_PLANNING;
}

enum readiness compaction_set_step(elder_heap *heap, struct compaction_set *set,
                                   struct window **source, size_t *bytes)
{
    switch (set->stage) {
    case SET_STAMPING:
        stamp_some(heap, set);
        break;
    case SET_HANDSHAKE:
        if (heap->safepoint.stops == set->stops)
            return NEEDS_HANDSHAKE;
        enter(heap, set, SET_READING);
        break;
    case SET_READING:
        read_one(heap, set, bytes);
        break;
    case SET_OFFERING:
        return offer(heap, set, source, bytes);
    }
    return STILL_PLANNING;
}
