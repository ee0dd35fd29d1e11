/* Carrying out the policy's plans and the host's requests. See collect.h. */
#include "framework/collection/collect.h"

#include "framework/collection/assist.h"
#include "framework/collection/background.h"
#include "framework/collection/cycle.h"
#include "framework/collection/driver.h"
#include "framework/collection/evacuation.h"
#include "framework/collection/full.h"
#include "framework/collection/pause.h"
#include "framework/collection/verify.h"

/* Tenured windows. Beyond this, they and their dirty cards would make the next pause long. */
enum {
    MOST_UNLISTED = 32
};

/* A collector with access barriers can do nothing without room. */
static bool always_cycles(const elder_heap *heap, size_t request)
{
    const struct space *const space = &heap->memory.space;
    return heap->parts.concurrent_compactor != nullptr &&
           heap->settings.compactor.mode == COMPACT_CONCURRENT &&
           !(heap->settings.compactor.needs_access_barriers &&
             heap->parts.rules.compaction->must_be_exact(space->capacity, space_room(space),
                                                         request));
}

static void await_cycle(elder_heap *heap)
{
    if (heap_is_cycling(heap)) {
        pause_end(heap);
        assist_to_the_end(heap);
    }
}

/* A cycle deals only with what is old. */
static void promote_all(elder_heap *heap)
{
    pause_begin(heap);
    evacuation_promote_all(heap);
}

/* A whole cycle, over everything that exists now. */
static void compact_in_a_cycle(elder_heap *heap)
{
    promote_all(heap);
    cycle_start(heap, CYCLE_COMPACTS_AT_ONCE);
    await_cycle(heap);
}

static void start_compaction(elder_heap *heap)
{
    if (!heap_is_cycling(heap))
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
    if (heap_is_cycling(heap))
        stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
    await_cycle(heap);
    pause_begin(heap);
    const bool exact = heap->parts.rules.compaction->must_be_exact(
        heap->memory.space.capacity, space_room(&heap->memory.space), request);
    if (action == ELDER_ACTION_MARK)
        full_mark(heap, exact);
    else if (always_cycles(heap, request))
        compact_in_a_cycle(heap);
    else
        (action == ELDER_ACTION_COMPACT ? full_compact : full_copy)(heap, marked, exact);
    if (heap->safepoint.stopping)
        verify_heap(heap);
    cycle_release(heap);
    return action == ELDER_ACTION_MARK && !heap_is_cycling(heap);
}

void collect_as_planned(elder_heap *heap, enum elder_occasion occasion, size_t request)
{
    CHECK_LOCKED(heap);
    bool marked = false;
    for (unsigned step = 0; step < ELDER_MAX_STEPS; step++) {
        elder_plan plan;
        driver_ask(heap, occasion, step, request, &plan);
        if (plan.action == ELDER_ACTION_RESUME)
            break;
        marked = carry_out(heap, &plan, marked, request);
    }
    if (heap->memory.tenured.count >= MOST_UNLISTED) {
        pause_begin(heap);
        evacuation_promote_all(heap);
        verify_heap(heap);
    }

    pause_end(heap);
    background_attend(heap);
}

static void collect_young(elder_heap *heap)
{
    elder_plan plan;
    driver_condemn_young(heap, 1, &plan);
    if (heap->settings.generations[0].collect == ELDER_COMPACTED)
        plan.action = ELDER_ACTION_COMPACT;
    (void)carry_out(heap, &plan, false, 0);
    collect_as_planned(heap, ELDER_OCCASION_COLLECTED, 0);
}

/* Returns how many bytes were live. */
static size_t collect_whole(elder_heap *heap, bool by_cycle, enum full_by by)
{
    cycle_hold(heap);
    await_cycle(heap);
    if (by_cycle) {
        compact_in_a_cycle(heap);
        stat_add(&heap->statistics, ELDER_STAT_FULL_COLLECTIONS, 1);
    } else {
        pause_begin(heap);
        (by == FULL_BY_COMPACTOR ? full_compact : full_copy)(heap, false, true);
        verify_heap(heap);
    }
    const size_t live = driver_view(heap)->live;
    cycle_release(heap);
    collect_as_planned(heap, ELDER_OCCASION_COLLECTED, 0);
    return live;
}

void collect_exactly(elder_heap *heap)
{
    if (heap->settings.mark.concurrent)
        stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
    cycle_hold(heap);
    await_cycle(heap);
    memory_disinherit(&heap->memory);
    heap_set_earmark(heap, 0);
    (void)collect_whole(heap, false, FULL_BY_COMPACTOR);
    cycle_release(heap);
}

/* A child that runs on notes what it inherited, so as not to write to it. One that only calls exec
   pays nothing. It is done only where the oldest generation need never be copied. */
static void inherit(elder_heap *heap)
{
    heap->is_new_child = false;
    const size_t count = heap->settings.generation_count;
    if (count == 1 || heap->settings.generations[count - 1].collect != ELDER_COMPACTED ||
        heap->settings.heap.sizing == SIZING_FIXED ||
        !heap->parts.rules.retention->is_large(heap->memory.space.committed))
        return;
    cycle_hold(heap);
    await_cycle(heap);
    promote_all(heap);
    driver_note_inheritance(heap, memory_inherit(&heap->memory));
    cycle_release(heap);
    collect_as_planned(heap, ELDER_OCCASION_COLLECTED, 0);
}

void collect_on_request(elder_heap *heap, enum elder_collection collection)
{
    struct space *const space = &heap->memory.space;
    if (heap->is_new_child)
        inherit(heap);
    if (collection == ELDER_COLLECT_YOUNG) {
        collect_young(heap);
    } else if (collection == ELDER_COLLECT_FULL) {
        const size_t live = collect_whole(heap, always_cycles(heap, 0), heap->settings.full.by);
        stat_set(&heap->statistics, ELDER_STAT_LIVE_BYTES, live);
        space_trim(space, heap->parts.rules.retention->commit_limit_after_full(space->used),
                   SIZE_MAX);
    } else if (heap->parts.concurrent_compactor != nullptr) {
        start_compaction(heap);
    } else {
        (void)collect_whole(heap, false, FULL_BY_COMPACTOR);
    }
}

void collect_if_due(elder_heap *heap, size_t request)
{
    if (heap->is_new_child)
        inherit(heap);
    enum elder_occasion occasion;
    if (driver_take_occasion(heap, request, &occasion))
        collect_as_planned(heap, occasion, request);
}

void collect_on_timer(elder_heap *heap)
{
    enum elder_occasion occasion;
    safepoint_enter(&heap->safepoint);
    if (heap->is_new_child)
        inherit(heap);
    if (driver_take_occasion(heap, 0, &occasion))
        collect_as_planned(heap, occasion, 0);
    safepoint_leave(&heap->safepoint);
}
