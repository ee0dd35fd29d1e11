#include "framework/collection/full.h"

#include "framework/base/os.h"
#include "framework/collection/evacuation.h"
#include "framework/runtime/heap.h"
#include "framework/runtime/write_barrier.h"

enum {
    PREFIX_SLACK = 32,  /* a window of the dense prefix may be this fraction dead */
    SWEPT_AT_ONCE = 64, /* windows */
    BYTES_PER_SWEPT_BYTE = 64,
};

void sweep_begin(elder_heap *heap)
{
    heap->marks.finished++;
    holes_withdraw(heap);
    stat_add(&heap->statistics, ELDER_STAT_MARKS, 1);
    /* Drops the records of dead objects, so that dead windows can be freed. */
    remembered_scan(&(struct scan){.heap = heap, .limit = STAMP_OLD});
}

void sweep_window(elder_heap *heap, struct window *window)
{
    marks_sweep(heap, window);
    const bool old = window->use == WINDOW_SMALL && heap_stamp_of(heap, window->start) == STAMP_OLD;
    window->holes = old ? holes_survey(heap, window) : 0;
}

void sweep_tally(elder_heap *heap, struct queue *queue, struct window *window,
                 struct census *census)
{
    const size_t live = marks_live_bytes(window);
    const size_t holes = queue == &heap_oldest(heap)->windows ? window->holes : 0;
    window->holes = 0;
    const size_t added = (size_t)(window->top - window->tams) * WORD;
    if (live + added == 0) {
        queue_remove(queue, window);
        window_free(heap, window);
        return;
    }
    census->live += live;
    /* Giving pages back is slow, so only what has lasted does it, and only when room is short. */
    if (window->use == WINDOW_LARGE &&
        heap->large_slack > excess(heap->space.capacity, heap->driver.view.live) / 2)
        large_shrink(heap, window);
    const bool movable = queue != &heap->unmoved[UNMOVED_RAW] &&
                         queue != &heap->unmoved[UNMOVED_SLOTS] && window->use == WINDOW_SMALL;
    if (!movable || window == queue->last)
        return;
    if (added == 0)
        holes_offer(heap, window, holes);
    census->fragmented += heap->space.window_bytes - live - added;
    const size_t density = census_density(live + added, heap->space.window_bytes);
    census->by_density[density].windows++;
    census->by_density[density].live += live + added;
}

/* Small windows only: their bitmaps are nearly all of the work. */
static void sweep_together(elder_heap *heap)
{
    const size_t end = heap->space.zones[ZONE_COMMON].high_water;
    for (size_t at; (at = __atomic_fetch_add(&heap->marks.next_swept, SWEPT_AT_ONCE,
                                             __ATOMIC_RELAXED)) < end;) {
        for (const size_t last = min_size(at + SWEPT_AT_ONCE, end); at < last; at++) {
            if (heap->marks.traced[at] == TRACED_WHOLE || heap->marks.traced[at] == TRACED_PARTLY)
                sweep_window(heap, &heap->space.windows[at]);
        }
    }
}

void full_mark(elder_heap *heap)
{
    const uint64_t began = os_now();
    const size_t used = heap->space.used;
    struct queue *queue;
    for (size_t i = 0; (queue = queue_at(heap, i)) != NULL; i++) {
        FOR_EACH_WINDOW (window, queue)
            marks_prepare(heap, window, false);
    }
    heap->parts.marker->mark(heap);
    sweep_begin(heap);
    heap->marks.next_swept = 0;
    workers_run(heap, sweep_together, used / BYTES_PER_SWEPT_BYTE);
    struct census census = {0};
    for (size_t i = 0; (queue = queue_at(heap, i)) != NULL; i++) {
        FOR_EACH_WINDOW (window, queue) {
            if (window->use == WINDOW_LARGE)
                sweep_window(heap, window);
            sweep_tally(heap, queue, window, &census);
        }
    }

    const uint64_t ns = os_now() - began;
    stat_add(&heap->statistics, ELDER_STAT_COLLECTIONS, 1);
    stat_add(&heap->statistics, ELDER_STAT_MARK_NS, ns);
    driver_note_trace(heap, &census, ns);
    driver_note_action(heap, (elder_outcome){ELDER_ACTION_MARK, used, heap->space.used, ns});
}

/* A marking and the collection that it serves count as one. */
static void note_full(elder_heap *heap, bool marked, elder_outcome outcome)
{
    elder_view *const view = &heap->driver.view;
    if (marked) {
        view->fragmented = 0;
        view->trace_ns += outcome.ns;
    } else {
        stat_add(&heap->statistics, ELDER_STAT_COLLECTIONS, 1);
        driver_note_trace(heap, &(struct census){.live = outcome.survived}, outcome.ns);
    }
    stat_add(&heap->statistics, ELDER_STAT_FULL_COLLECTIONS, 1);
    driver_note_action(heap, outcome);
}

static void shrink_all_large(elder_heap *heap)
{
    for (size_t i = 0; i < UNMOVED_COUNT; i++) {
        FOR_EACH_WINDOW (window, &heap->unmoved[i]) {
            if (window->use == WINDOW_LARGE)
                large_shrink(heap, window);
        }
    }
}

static void remember_all(elder_heap *heap)
{
    struct scan scan = {.heap = heap, .remembers = true};
    struct queue *queue;
    for (size_t i = 0; (queue = queue_at(heap, i)) != NULL; i++) {
        FOR_EACH_WINDOW (window, queue)
            scan_window(&scan, window);
    }
}

void full_compact(elder_heap *heap, bool marked, bool exact)
{
    if (!marked)
        full_mark(heap);
    const uint64_t began = os_now();
    const size_t used = heap->space.used;
    holes_withdraw(heap);
    remembered_scan(&(struct scan){.heap = heap, .forgets = true});
    for (struct window *window; (window = queue_take(&heap->young_large)) != NULL;)
        large_enqueue(heap, window, &heap->unmoved[UNMOVED_LARGE]);
    struct queue windows = {0};
    for (size_t i = heap->settings.generation_count; i-- > 0;)
        queue_splice(&windows, &heap->generations[i].windows);

    const size_t slack = exact ? 0 : heap->space.window_bytes / WORD / PREFIX_SLACK;
    barrier_expose_all(heap);
    heap->parts.compactor->compact(heap, &windows, slack);

    struct generation *const oldest = heap_oldest(heap);
    for (struct window *window; (window = queue_take(&windows)) != NULL;) {
        if (window->top == window->start) {
            window_free(heap, window);
        } else {
            generation_append(heap, oldest, window);
            oldest->windows.open = true;
            crossings_update(heap, window);
        }
    }
    if (exact)
        shrink_all_large(heap);
    if (oldest->stamp != STAMP_OLD)
        remember_all(heap);

    const uint64_t ns = os_now() - began;
    heap->driver.exact = exact;
    stat_add(&heap->statistics, ELDER_STAT_COMPACTIONS, 1);
    stat_add(&heap->statistics, ELDER_STAT_COMPACT_NS, ns);
    stat_set(&heap->statistics, ELDER_STAT_TRAP_BACK_END, ELDER_TRAPS_NONE);
    note_full(heap, true, (elder_outcome){ELDER_ACTION_COMPACT, used, heap->space.used, ns});
}

void full_copy(elder_heap *heap, bool marked, bool exact)
{
    /* Windows that cannot move are read as roots, and only marks can tell their dead. */
    bool needs_marks = heap->identity.pinned != NULL || !evacuation_fits_all(heap);
    for (size_t i = UNMOVED_LARGE + 1; i < UNMOVED_COUNT; i++)
        needs_marks = needs_marks || heap->unmoved[i].count != 0;
    if (needs_marks && !marked) {
        full_mark(heap);
        marked = true;
    }
    if (marked && !evacuation_fits_all(heap)) {
        full_compact(heap, true, exact);
        return;
    }
    const uint64_t began = os_now();
    const size_t used = heap->space.used;
    holes_withdraw(heap);
    const size_t survived = evacuation_run_all(heap);
    if (exact)
        shrink_all_large(heap);
    const uint64_t ns = os_now() - began;
    heap->driver.exact = exact;
    stat_add(&heap->statistics, ELDER_STAT_COPY_NS, ns);
    note_full(heap, marked, (elder_outcome){ELDER_ACTION_COPY_ALL, used, survived, ns});
}
