/* Sweeping after a marking, in a pause or beside the program. See sweep.h. */
#include "framework/collection/sweep.h"

#include "framework/collection/driver.h"
#include "framework/runtime/reclaim.h"
#include "framework/runtime/remembered_set.h"

enum {
    SWEPT_AT_ONCE = 64,        /* windows that a worker draws */
    BYTES_PER_SWEPT_BYTE = 64, /* the bitmap's scale */
};

void sweep_begin(elder_heap *heap)
{
    CHECK_STOPPED(heap);
    heap->memory.marks.finished++;
    holes_withdraw(&heap->memory.holes);
    stat_add(&heap->statistics, ELDER_STAT_MARKS, 1);
    /* Drops dead objects' slots from the remembered set, so that dead windows can be freed. */
    remembered_scan(&(struct scan){.heap = heap, .limit = STAMP_OLD});
}

static bool is_movable(const struct window *window)
{
    return !window->immovable;
}

void sweep_window(elder_heap *heap, struct window *window)
{
    struct memory *const memory = &heap->memory;
    marks_sweep(&memory->marks, window);
    const bool may_be_filled =
        is_movable(window) && heap_stamp_of(heap, window->start) == STAMP_OLD;
    window->holes = may_be_filled ? holes_survey(&memory->holes, &memory->marks, window) : 0;
}

void sweep_tally(elder_heap *heap, struct queue *queue, struct window *window,
                 struct census *census)
{
    CHECK_LOCKED(heap);
    struct memory *const memory = &heap->memory;
    const size_t live = window->live * WORD;
    const size_t holes = window->holes;
    window->holes = 0;
    const size_t added = (size_t)(window->top - window->tams) * WORD;
    if (live + added == 0) {
        queue_remove(queue, window);
        reclaim_window(heap, window);
        return;
    }
    census->live += live;
    /* The last window may still be growing. */
    if (!is_movable(window) || window == queue->last)
        return;
    if (added == 0)
        holes_offer(&memory->holes, window, holes);
    census->fragmented += memory->space.window_bytes - live - added;
    const size_t density = census_density(live + added, memory->space.window_bytes);
    census->by_density[density].windows++;
    census->by_density[density].live += live + added;
}

void sweep_large(elder_heap *heap, struct large_object *object, struct census *census)
{
    struct large_objects *const large = &heap->memory.large;
    if (marks_sweep_large(&heap->memory.marks, object)) {
        census->live += object_bytes(object->object);
        return;
    }
    large_list_remove(object->stage == STAGE_OLD ? &large->old : &large->young, object);
    reclaim_large(heap, object);
}

/* Their bitmaps are nearly all of the work. */
static void sweep_small_windows(elder_heap *heap)
{
    const size_t end = heap->memory.space.zones[ZONE_COMMON].high_water;
    const uint8_t *const traced = heap->memory.marks.traced;
    for (size_t at; (at = workers_draw(&heap->workers, SWEPT_AT_ONCE)) < end;) {
        for (const size_t last = min_size(at + SWEPT_AT_ONCE, end); at < last; at++) {
            if (traced[at] == TRACED_WHOLE || traced[at] == TRACED_PARTLY)
                sweep_window(heap, &heap->memory.space.windows[at]);
        }
    }
}

struct census sweep_all(elder_heap *heap)
{
    sweep_begin(heap);
    workers_run(&heap->workers, sweep_small_windows,
                heap->memory.space.used / BYTES_PER_SWEPT_BYTE);
    struct census census = {0};
    struct queue *queue;
    for (size_t i = 0; (queue = memory_queue(&heap->memory, i)) != NULL; i++) {
        FOR_EACH_WINDOW (window, queue) {
            if (window->use == WINDOW_SMALL)
                sweep_tally(heap, queue, window, &census);
        }
    }
    FOR_EACH_LARGE (object, &heap->memory.large.young)
        sweep_large(heap, object, &census);
    FOR_EACH_LARGE (object, &heap->memory.large.old)
        sweep_large(heap, object, &census);
    return census;
}
