/* The phases of a concurrent cycle, and its steps. See cycle.h. */
#include "framework/collection/cycle.h"

#include "framework/base/os.h"
#include "framework/collection/background.h"
#include "framework/collection/compacting.h"
#include "framework/collection/driver.h"
#include "framework/collection/evacuation.h"
#include "framework/collection/full.h"
#include "framework/collection/pacing.h"
#include "framework/collection/pause.h"
#include "framework/collection/satb_roots.h"
#include "framework/collection/sweep.h"
#include "framework/collection/verify.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/events.h"
#include "framework/runtime/handshake.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/remembered_set.h"

enum {
    MARK_STEP_BYTES = 128 << 10,
    BACKGROUND_MARK_STEP_BYTES = 1 << 20,
    STEP_WINDOWS = 16,
    STEP_LARGE_OBJECTS = 64,
};

static struct queue *old_queue(elder_heap *heap, size_t index)
{
    return memory_queue(&heap->memory, memory_first_old_queue(&heap->memory) + index);
}

/* The heap may grow to its limit during the cycle, or a little past what it uses. */
static bool pay_for_incoming(elder_heap *heap)
{
    return incoming_charge(&heap->memory.incoming, &heap->memory.space,
                           min_size(driver_commit_limit(heap), heap->memory.space.capacity));
}

/* A collector that needs its to-space beforehand must find some room after the marking. */
static void earmark_to_space(elder_heap *heap)
{
    const struct space *const space = &heap->memory.space;
    const size_t bytes = heap->parts.rules.compaction->earmark(driver_view(heap)->limit,
                                                               heap->earmarked, space_room(space));
    heap_set_earmark(heap, bytes / space->window_bytes * space->window_bytes);
}

void cycle_start(elder_heap *heap, enum cycle_goal goal)
{
    struct cycle *const cycle = heap->cycle;
    cycle->goal = goal;
    cycle->sequel = CYCLE_NONE;
    for (size_t i = 0; i < OLD_QUEUES; i++)
        cycle->cursors[i] = nullptr;
    cycle->large_cursor = nullptr;
    cycle->census = (struct census){};
    cycle->report =
        (struct cycle_report){.began = os_now(), .used_at_start = heap->memory.space.used};
    cycle->reused_at_start = memory_reused_bytes(&heap->memory);
    cycle->freed = 0;

    const bool may_nominate = heap->parts.concurrent_compactor != nullptr &&
                              settings_bounds_flips(&heap->settings) &&
                              goal != CYCLE_COMPACTS_AT_ONCE;
    cycle->declines = may_nominate && goal == CYCLE_MARKS && !driver_nominates(heap);
    cycle->nominates = may_nominate && !cycle->declines && pay_for_incoming(heap);

    cycle->nominates_all = goal == CYCLE_COMPACTS;
    cycle->is_cleared = !cycle->nominates;
    cycle->reads_early = cycle->nominates && (cycle->has_compacted || goal != CYCLE_MARKS);
    cycle->holes_closed = cycle->has_chosen = cycle->has_compacted = false;
    heap->memory.incoming.is_lost = false;
    if (goal >= CYCLE_COMPACTS)
        generation_close(heap_oldest(heap));
    if (heap->settings.compactor.needs_access_barriers)
        earmark_to_space(heap);
    pacing_begin_marking(heap);
    cycle_set_phase(heap, ELDER_PHASE_PREPARING);
    background_wake(heap);
}

void cycle_request(elder_heap *heap, enum cycle_goal goal)
{
    CHECK_LOCKED(heap);
    struct cycle *const cycle = heap->cycle;
    if (!heap_is_cycling(heap) && cycle->holds == 0) {
        cycle_start(heap, goal);
        return;
    }
    enum cycle_goal *const raised = heap_is_cycling(heap) ? &cycle->goal : &cycle->waiting;
    if (goal > *raised)
        *raised = goal;
}

void cycle_hold(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    heap->cycle->holds++;
}

void cycle_release(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    struct cycle *const cycle = heap->cycle;
    const enum cycle_goal waiting = cycle->waiting;
    if (--cycle->holds == 0 && waiting != CYCLE_NONE) {
        cycle->waiting = CYCLE_NONE;
        cycle_request(heap, waiting);
    }
}

static void end_cycle(elder_heap *heap)
{
    /* The pages are kept for the next cycle, if that is near and likely to compact too. */
    const bool keeps = heap->cycle->nominates && heap->cycle->has_compacted &&
                       heap->cycle->goal == CYCLE_MARKS &&
                       heap->memory.space.used > driver_view(heap)->limit / 2;
    if (!keeps || !pay_for_incoming(heap))
        (void)incoming_charge(&heap->memory.incoming, &heap->memory.space, 0);
    cycle_set_phase(heap, ELDER_PHASE_IDLE);
    events_cycle_ended(heap, &heap->cycle->report);
    stat_add(&heap->statistics, ELDER_STAT_COLLECTIONS, 1);
    stat_add(&heap->statistics, ELDER_STAT_CYCLES, 1);
    stat_add(&heap->statistics, ELDER_STAT_COMPACTIONS, heap->cycle->has_compacted);
    if (heap->cycle->sequel != CYCLE_NONE)
        cycle_request(heap, heap->cycle->sequel);
    background_attend(heap);
}

/* ---- Marking ---- */

/* With the lock. A queue's last window may still be growing, so it waits for the pause; and so does
   one whose holes are being filled. */
static struct window *next_to_prepare(elder_heap *heap, bool paused, enum progress *otherwise)
{
    *otherwise = PAUSE_DUE;
    for (size_t i = 0; i < OLD_QUEUES; i++) {
        struct window **const cursor = &heap->cycle->cursors[i];
        struct window *const next =
            *cursor != nullptr ? (*cursor)->next : old_queue(heap, i)->first;
        if (next == nullptr || (!paused && next->next == nullptr))
            continue;
        if (next->being_filled) {
            *otherwise = ANY_PAUSE_DUE;
            return nullptr;
        }
        if (next->holes != 0 && (next->immovable || heap->memory.holes.bytes != 0)) {
            assert(next->tams == next->top);
            next->filled = next->start;
        }
        return *cursor = next;
    }
    return nullptr;
}

/* With the lock. Prepares up to that many large objects; true if any is left. */
static bool prepare_large(elder_heap *heap, size_t most)
{
    struct large_object **const cursor = &heap->cycle->large_cursor;
    struct large_object *next = *cursor != nullptr ? (*cursor)->next : heap->memory.large.old.first;
    for (; next != nullptr && most-- > 0; next = next->next) {
        marks_prepare_large(&heap->memory.marks, *cursor = next);
        pacing_account(heap, WORK_PREPARE, large_bytes(next));
    }
    return next != nullptr;
}

static void prepare_window(elder_heap *heap, struct window *window)
{
    const struct queue *const oldest = &heap_oldest(heap)->windows;
    if (heap->cycle->nominates && !window->immovable && (window != oldest->last || !oldest->open))
        heap->parts.concurrent_compactor->nominate(heap, window, heap->cycle->nominates_all);
    marks_prepare(&heap->memory.marks, window, true);
}

static enum progress prepare(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    /* One may still be helping to plan what the last cycle gave up. */
    if (cycle_has_steppers(heap))
        return STUCK;
    heap_lock(heap);
    cycle->is_cleared = cycle->is_cleared || !incoming_clear_some(&heap->memory.incoming);
    const bool has_more_large = prepare_large(heap, STEP_LARGE_OBJECTS);
    heap_unlock(heap);
    if (has_more_large || !cycle->is_cleared)
        return ADVANCED;
    for (size_t i = 0; i < STEP_WINDOWS; i++) {
        enum progress otherwise;
        heap_lock(heap);
        struct window *const window = next_to_prepare(heap, false, &otherwise);
        heap_unlock(heap);
        if (window == nullptr)
            return otherwise;
        prepare_window(heap, window);
        pacing_account(heap, WORK_PREPARE, heap->memory.space.window_bytes);
    }
    return ADVANCED;
}

/* Young objects will move or die before the marker could reach them, so they count as roots. */
static void begin_marking(elder_heap *heap)
{
    enum progress unused;
    for (struct window *window; (window = next_to_prepare(heap, true, &unused)) != nullptr;)
        prepare_window(heap, window);
    (void)prepare_large(heap, SIZE_MAX);
    RELAXED_STORE(&heap->memory.incoming.is_kept, heap->cycle->nominates);
    (void)ambiguous_pin(heap, AMBIGUOUS_ALL);
    satb_shade_roots(heap, memory_first_old_queue(&heap->memory));
    pins_end_brief(&heap->pins);
    heap->memory.marks.concurrent = true;
    cycle_set_phase(heap, ELDER_PHASE_MARKING);
}

/* Carrying a verdict out writes slots, so it must not overlap a pause. */
static enum progress watch_marking(elder_heap *heap)
{
    const struct concurrent_marker *const marker = heap->parts.concurrent_marker;
    if (heap->verdict != VERDICT_NONE) {
        mutex_lock(&heap->finalizers.lock);
        const bool any = marker->carry_out(heap);
        mutex_unlock(&heap->finalizers.lock);
        if (any)
            return ADVANCED;
    }
    return marker->is_idle(heap) ? PAUSE_DUE : STUCK;
}

static void try_to_end_marking(elder_heap *heap)
{
    if (!heap->parts.concurrent_marker->finish(heap))
        return;
    heap->memory.marks.concurrent = false;
    heap->cycle->census.unread =
        excess(memory_reused_bytes(&heap->memory), heap->cycle->reused_at_start);
    heap->cycle->census.resurrected = heap->finalizers.resurrected;
    sweep_begin(heap);
    for (size_t i = 0; i < OLD_QUEUES; i++)
        heap->cycle->cursors[i] = old_queue(heap, i)->first;
    heap->cycle->large_cursor = heap->memory.large.old.first;
    cycle_set_phase(heap, ELDER_PHASE_SWEEPING);
}

/* ---- Sweeping ---- */

/* The traced ones come first in their list. False once all are swept. */
static bool sweep_one_large(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    heap_lock(heap);
    struct large_object *const object = cycle->large_cursor;
    const bool traced = object != nullptr && marks_trace_large(&heap->memory.marks, object);
    if (traced) {
        pacing_account(heap, WORK_SWEEP, large_bytes(object));
        cycle->large_cursor = object->next;
        cycle->freed += heap->memory.space.used;
        sweep_large(heap, object, &cycle->census);
        cycle->freed -= heap->memory.space.used;
    }
    heap_unlock(heap);
    return traced;
}

/* Likewise the traced windows, in each queue. */
static bool sweep_one(elder_heap *heap)
{
    for (size_t i = 0; i < OLD_QUEUES; i++) {
        struct window *const window = heap->cycle->cursors[i];
        if (window == nullptr ||
            heap->memory.marks.traced[space_index(&heap->memory.space, window)] == UNTRACED)
            continue;
        pacing_account(heap, WORK_SWEEP, heap->memory.space.window_bytes);
        sweep_window(heap, window);
        heap_lock(heap);
        heap->cycle->cursors[i] = window->next;
        heap->cycle->freed += heap->memory.space.used;
        sweep_tally(heap, old_queue(heap, i), window, &heap->cycle->census);
        heap->cycle->freed -= heap->memory.space.used;
        heap_unlock(heap);
        return true;
    }
    return sweep_one_large(heap);
}

/* What may refer to dead memory is dealt with before any of that is freed. */
static bool forget_some_dead(elder_heap *heap)
{
    size_t external = 0;
    const bool had_owners = owners_sweep_some(heap, &external);
    heap_lock(heap);
    driver_release_external(heap, external);
    const bool any = had_owners || remembered_prune_some(heap);
    heap_unlock(heap);
    return any;
}

static enum progress sweep(elder_heap *heap)
{
    if (forget_some_dead(heap))
        return ADVANCED;
    size_t swept = 0;
    while (swept < STEP_WINDOWS && sweep_one(heap))
        swept++;
    if (swept != 0)
        return ADVANCED;
    return cycle_has_steppers(heap) ? STUCK : compacting_begin(heap);
}

/* ---- Steps ---- */

static enum progress serial_work(elder_heap *heap, enum elder_phase phase)
{
    switch (phase) {
    case ELDER_PHASE_IDLE:
        break;
    case ELDER_PHASE_PREPARING:
        return prepare(heap);
    case ELDER_PHASE_MARKING:
        return watch_marking(heap);
    case ELDER_PHASE_SWEEPING:
        return sweep(heap);
    case ELDER_PHASE_STOPPING:
        return PAUSE_DUE;
    case ELDER_PHASE_PLANNING:
        return compacting_plan(heap);
    case ELDER_PHASE_MOVING:
        return compacting_watch(heap);
    case ELDER_PHASE_FINISHING:
        return compacting_finish(heap);
    }
    return STUCK;
}

static void act_in_pause(elder_heap *heap, enum elder_phase phase)
{
    if (phase == ELDER_PHASE_PREPARING) {
        begin_marking(heap);
    } else if (phase == ELDER_PHASE_MARKING) {
        try_to_end_marking(heap);
    } else if (phase == ELDER_PHASE_PLANNING) {
        compacting_flip(heap);
    } else if (phase == ELDER_PHASE_MOVING) {
        heap->parts.concurrent_compactor->stopped(heap);
    } else {
        full_compact(heap, false, heap->cycle->goal >= CYCLE_COMPACTS);
        end_cycle(heap);
    }
}

/* Other threads may take steps until the world has stopped, but no phase comes round again without
 * a pause. */
static void end_phase_in_pause(elder_heap *heap, enum elder_phase phase)
{
    heap_lock(heap);
    const bool overtaken = heap->safepoint.stopping;
    safepoint_yield(&heap->safepoint);
    if (!overtaken && heap_phase(heap) == phase) {
        pause_begin(heap);
        if (heap_phase(heap) == phase)
            act_in_pause(heap, phase);
        verify_heap(heap);
        pause_end(heap);
    }
    heap_unlock(heap);
}

static void pause_for_nothing(elder_heap *heap)
{
    heap_lock(heap);
    if (heap->safepoint.stopping) {
        safepoint_yield(&heap->safepoint);
    } else {
        pause_begin(heap);
        pause_end(heap);
    }
    heap_unlock(heap);
}

/* For a running thread, which holds off the flip. */
static size_t plan_some(elder_heap *heap)
{
    const size_t bytes = heap->parts.concurrent_compactor->help_plan(heap);
    pacing_account(heap, WORK_PLAN, bytes);
    return bytes;
}

/* What is promoted meanwhile is best read while it is in the cache, if a compaction is likely. */
static size_t mark_some(elder_heap *heap, bool running)
{
    size_t bytes = heap->cycle->reads_early ? heap->parts.concurrent_compactor->help_plan(heap) : 0;
    if (bytes != 0)
        return bytes;
    bytes = heap->parts.concurrent_marker->step(heap, running ? MARK_STEP_BYTES
                                                              : BACKGROUND_MARK_STEP_BYTES);
    pacing_account(heap, WORK_MARK, bytes);
    return bytes;
}

static size_t move_some(elder_heap *heap, bool running)
{
    const size_t bytes = heap->parts.concurrent_compactor->build(heap, !running);
    pacing_account(heap, WORK_MOVE, bytes);
    return bytes;
}

/* No table changes hands while `steppers` is raised, and a thread that raises it later sees that
 * the phase has changed. */
static bool parallel_step(elder_heap *heap, enum elder_phase phase, bool running)
{
    struct cycle *const cycle = heap->cycle;
    if (phase != ELDER_PHASE_MARKING && phase != ELDER_PHASE_MOVING &&
        (phase != ELDER_PHASE_PLANNING || heap->parts.concurrent_compactor->help_plan == nullptr))
        return false;
    size_t bytes = 0;
    (void)__atomic_fetch_add(&cycle->steppers, 1, __ATOMIC_SEQ_CST);
    if (heap_phase(heap) == phase)
        bytes = phase == ELDER_PHASE_PLANNING
                    ? plan_some(heap)
                    : (phase == ELDER_PHASE_MARKING ? mark_some : move_some)(heap, running);
    (void)__atomic_fetch_sub(&cycle->steppers, 1, __ATOMIC_SEQ_CST);
    return bytes != 0;
}

static bool serial_step(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    if (__atomic_exchange_n(&cycle->driven, true, __ATOMIC_ACQUIRE))
        return heap_phase(heap) == ELDER_PHASE_PLANNING &&
               parallel_step(heap, ELDER_PHASE_PLANNING, true);
    const enum elder_phase phase = heap_phase(heap);
    const enum progress progress = serial_work(heap, phase);
    if (progress == ENDED) {
        heap_lock(heap);
        end_cycle(heap);
        heap_unlock(heap);
    }
    __atomic_store_n(&cycle->driven, false, __ATOMIC_RELEASE);
    if (progress == PAUSE_DUE)
        end_phase_in_pause(heap, phase);
    else if (progress == ANY_PAUSE_DUE)
        pause_for_nothing(heap);
    return progress != STUCK;
}

bool cycle_step(elder_heap *heap, bool running)
{
    CHECK_UNLOCKED(heap);
    if (running)
        handshake_answer(heap);
    const enum elder_phase phase = heap_phase(heap);
    const bool worked = phase != ELDER_PHASE_PLANNING && parallel_step(heap, phase, running);
    /* Emptied windows are freed between moving steps, unless that means waiting for a pause. */
    if (worked && (phase == ELDER_PHASE_MARKING || RELAXED_LOAD(&heap->safepoint.stopping)))
        return true;
    if (!running) {
        heap_lock(heap);
        safepoint_enter(&heap->safepoint);
        heap_unlock(heap);
    }
    const bool advanced = serial_step(heap);
    if (!running) {
        heap_lock(heap);
        safepoint_leave(&heap->safepoint);
        heap_unlock(heap);
    }
    return worked || advanced;
}

bool cycle_share_step(elder_heap *heap)
{
    CHECK_UNLOCKED(heap);
    return parallel_step(heap, heap_phase(heap), true);
}
