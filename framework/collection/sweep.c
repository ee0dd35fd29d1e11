/* Sweeping after a marking, in a pause or beside the program. See sweep.h. */
#include "framework/collection/sweep.h"

#include "framework/collection/driver.h"
#include "framework/memory/remnants.h"
#include "framework/runtime/owners.h"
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
    memory_withdraw_gaps(&heap->memory);
    stat_add(&heap->statistics, ELDER_STAT_MARKS, 1);
    owners_begin_sweep(heap);
    heap->barrier->pruned = 0;
}

static bool is_old(const elder_heap *heap, const struct window *window)
{
    return heap_stamp_of(heap, window->start) >= STAMP_LEAST_OLD;
}

void sweep_window(elder_heap *heap, struct window *window)
{
    struct memory *const memory = &heap->memory;
    marks_sweep(&memory->marks, window);
    incoming_sweep(&memory->incoming, window);
    const size_t live = window->live * WORD;
    if (window->live != (size_t)(window->tams - window->start))
        reclaim_dead_hashes(heap, window);
    if (window->inherited)
        window->inherited =
            heap->parts.rules.retention->stays_inherited(live, memory->space.window_bytes);
    const bool has_holes = is_old(heap, window) && !window->immovable && !window->inherited;
    window->holes = has_holes ? holes_survey(&memory->holes, &memory->marks, window) : 0;
}

static void list_gaps(struct memory *memory, struct queue *queue, struct window *window)
{
    if (!space_back(&memory->space, window, memory->space.window_bytes - window->resident))
        return;
    /* Afterwards the dead objects cannot be parsed. */
    crossings_update(&memory->crossings, window);
    free_lists_add(&memory->free_lists[queue - memory->unmoved], &memory->marks, window);
}

/* No compaction will close this window's gaps. They are reused, unless there are enough already. */
static void keep_or_thin(elder_heap *heap, struct queue *queue, struct window *window, size_t holes,
                         struct census *census)
{
    struct memory *const memory = &heap->memory;
    const size_t wanted =
        census->sheds_gaps ? 0 : heap->parts.rules.retention->old_gaps(census->live);
    if (census->gaps >= wanted && remnant_thin(memory, window))
        return;
    if (window->immovable)
        list_gaps(memory, queue, window);
    else
        holes_offer(&memory->holes, window, holes);
    census->gaps += window->resident - window->live * WORD;
}

/* Of a window to which nothing has been added. */
static size_t splinters_of(const elder_heap *heap, const struct window *window, size_t holes)
{
    const size_t dead = (range_words(window_objects(window)) - window->live) * WORD;
    if (dead == 0 || !heap->memory.holes.allowed || !is_old(heap, window))
        return 0;
    return dead - (holes != 0 ? holes : holes_count(&heap->memory.marks, window));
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
    if (window->inherited) {
        census->inherited += window->resident;
        census->inherited_live += live;
        return;
    }
    /* The last window may still be growing. */
    if (window == queue->last)
        return;
    if (window_should_stay(window)) {
        if (added == 0 && is_old(heap, window))
            keep_or_thin(heap, queue, window, holes, census);
        return;
    }
    if (added == 0) {
        holes_offer(&memory->holes, window, holes);
        census->splinters += splinters_of(heap, window, holes);
    }
    census->fragmented += window->resident - live - added;
    if (heap->settings.compactor.needs_access_barriers
            ? added != 0
            : !is_candidate_stamp(heap_stamp_of(heap, window->start)) || memory->incoming.is_lost)
        return;
    elder_density *const density = &census->densities[window_density(window)];
    density->live += live;
    density->gain += window->resident - live;
}

void sweep_large(elder_heap *heap, struct large_object *object, struct census *census)
{
    struct large_objects *const large = &heap->memory.large;
    if (marks_sweep_large(&heap->memory.marks, object)) {
        reclaim_surplus(heap, object);
        census->live += object_bytes(object->object);
        if (object->inherited) {
            census->inherited += large_bytes(object);
            census->inherited_live += object_bytes(object->object);
        }
        return;
    }
    large_list_remove(object->stage == STAGE_OLD ? &large->old : &large->young, object);
    incoming_forget(&heap->memory.incoming, large_slots(object));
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

struct census sweep_all(elder_heap *heap, bool sheds_gaps)
{
    sweep_begin(heap);
    size_t external = 0;
    while (owners_sweep_some(heap, &external))
        continue;
    driver_release_external(heap, external);
    while (remembered_prune_some(heap))
        continue;
    workers_run(&heap->workers, sweep_small_windows,
                heap->memory.space.used / BYTES_PER_SWEPT_BYTE);
    struct census census = {.resurrected = heap->finalizers.resurrected, .sheds_gaps = sheds_gaps};
    struct queue *queue;
    for (size_t i = 0; (queue = memory_queue(&heap->memory, i)) != nullptr; i++) {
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
