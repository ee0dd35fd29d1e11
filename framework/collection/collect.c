#include "framework/collection/collect.h"

#include "framework/collection/evacuation.h"
#include "framework/collection/full.h"
#include "framework/collection/pause.h"
#include "framework/collection/verify.h"
#include "framework/runtime/heap.h"

/* An explicit full collection keeps this much free memory, or the same fraction of what is used. */
enum {
    KEPT_BYTES = 4 << 20,
    KEPT_FRACTION = 8,
};

static bool always_traps(const elder_heap *heap)
{
    return heap->parts.concurrent_compactor != NULL &&
           heap->settings.compactor.mode == COMPACT_CONCURRENT;
}

static void await_cycle(elder_heap *heap)
{
    if (cycle_is_active(&heap->cycle)) {
        pause_end(heap);
        cycle_await(heap);
    }
}

/* A cycle deals only with what is old. */
static void promote_all(elder_heap *heap)
{
    pause_begin(heap);
    evacuation_promote_all(heap);
}

/* A whole cycle, over everything that exists now. */
static void compact_through_traps(elder_heap *heap)
{
    promote_all(heap);
    cycle_start(heap, CYCLE_COMPACTS);
    await_cycle(heap);
}

static void start_compaction(elder_heap *heap)
{
    if (!cycle_is_active(&heap->cycle))
        promote_all(heap);
    cycle_request(heap, CYCLE_COMPACTS);
    pause_end(heap);
}

/* `marked`: nothing has changed since a marking. Returns the same for afterwards. */
static bool carry_out(elder_heap *heap, const elder_plan *plan, bool marked, size_t request)
{
    const enum elder_action action = plan->action;
    if (action == ELDER_ACTION_CYCLE) {
        cycle_request(heap, CYCLE_MARKS);
        return false;
    }
    if (action == ELDER_ACTION_COPY || action == ELDER_ACTION_PROMOTE) {
        pause_begin(heap);
        evacuation_run(heap, plan);
        verify_heap(heap);
        return false;
    }
    cycle_hold(heap);
    if (cycle_is_active(&heap->cycle))
        stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
    await_cycle(heap);
    pause_begin(heap);
    const bool exact = space_room(&heap->space) < request + heap->space.capacity / 16;
    if (action == ELDER_ACTION_MARK)
        full_mark(heap);
    else if (always_traps(heap))
        compact_through_traps(heap);
    else
        (action == ELDER_ACTION_COMPACT ? full_compact : full_copy)(heap, marked, exact);
    if (heap->safepoint.stopping)
        verify_heap(heap);
    cycle_release(heap);
    return action == ELDER_ACTION_MARK && !cycle_is_active(&heap->cycle);
}

void collect_as_planned(elder_heap *heap, enum elder_occasion occasion, size_t request)
{
    bool marked = false;
    for (unsigned step = 0; step < ELDER_MAX_STEPS; step++) {
        elder_plan plan;
        driver_ask(heap, occasion, step, request, &plan);
        if (plan.action == ELDER_ACTION_RESUME)
            break;
        marked = carry_out(heap, &plan, marked, request);
    }
    pause_end(heap);
}

void collect_young(elder_heap *heap)
{
    elder_plan plan;
    driver_condemn_young(heap, 1, &plan);
    if (heap->settings.generations[0].collect == ELDER_COMPACTED)
        plan.action = ELDER_ACTION_COMPACT;
    (void)carry_out(heap, &plan, false, 0);
    collect_as_planned(heap, ELDER_OCCASION_COLLECTED, 0);
}

/* Returns how many bytes were live. */
static size_t collect_whole(elder_heap *heap, bool by_traps, enum full_by by)
{
    cycle_hold(heap);
    await_cycle(heap);
    if (by_traps) {
        compact_through_traps(heap);
        stat_add(&heap->statistics, ELDER_STAT_FULL_COLLECTIONS, 1);
    } else {
        pause_begin(heap);
        (by == FULL_BY_COMPACTOR ? full_compact : full_copy)(heap, false, true);
        verify_heap(heap);
    }
    const size_t live = heap->driver.view.live;
    cycle_release(heap);
    collect_as_planned(heap, ELDER_OCCASION_COLLECTED, 0);
    return live;
}

void collect_exactly(elder_heap *heap)
{
    if (heap->settings.mark.concurrent)
        stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
    (void)collect_whole(heap, false, FULL_BY_COMPACTOR);
}

void elder_collect(elder_mutator *mutator, enum elder_collection collection)
{
    elder_heap *const heap = mutator->heap;
    if (!mutator_may(mutator, "collect"))
        return;
    heap_lock(heap);
    safepoint_yield(heap);
    if (collection == ELDER_COLLECT_YOUNG) {
        collect_young(heap);
    } else if (collection == ELDER_COLLECT_FULL) {
        const size_t live = collect_whole(heap, always_traps(heap), heap->settings.full.by);
        stat_set(&heap->statistics, ELDER_STAT_LIVE_BYTES, live);
        const size_t used = heap->space.used;
        space_trim(&heap->space, used + max_size(used / KEPT_FRACTION, KEPT_BYTES), SIZE_MAX);
    } else if (heap->parts.concurrent_compactor != NULL) {
        start_compaction(heap);
    } else {
        (void)collect_whole(heap, false, FULL_BY_COMPACTOR);
    }
    heap_unlock(heap);
}
