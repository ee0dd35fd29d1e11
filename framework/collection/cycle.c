/* The phases of a concurrent cycle, and its steps. See cycle.h. */
#include "framework/collection/cycle.h"

#include "framework/base/os.h"
#include "framework/collection/background.h"
#include "framework/collection/driver.h"
#include "framework/collection/evacuation.h"
#include "framework/collection/full.h"
#include "framework/collection/pacing.h"
#include "framework/collection/pause.h"
#include "framework/collection/satb_roots.h"
#include "framework/collection/sweep.h"
#include "framework/collection/verify.h"
#include "framework/runtime/events.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/remembered_set.h"

enum {
    MARK_STEP_BYTES = 128 << 10,
    BACKGROUND_MARK_STEP_BYTES = 1 << 20,
    STEP_WINDOWS = 16,
    STEP_LARGE_OBJECTS = 64,
};

enum progress {
    STUCK,
    ADVANCED,
    HANDSHAKE_DUE,
    PAUSE_DUE,
};

static void set_phase(elder_heap *heap, enum elder_phase phase)
{
    CHECK_LOCKED(heap);
    __atomic_store_n(&heap->phase, phase, __ATOMIC_SEQ_CST);
    events_phase_began(heap);
}

static struct queue *old_queue(elder_heap *heap, size_t index)
{
    return memory_queue(&heap->memory, memory_first_old_queue(&heap->memory) + index);
}

void cycle_start(elder_heap *heap, enum cycle_goal goal)
{
    struct cycle *const cycle = heap->cycle;
    cycle->goal = goal;
    for (size_t i = 0; i < OLD_QUEUES; i++)
        cycle->cursors[i] = NULL;
    cycle->large_cursor = NULL;
    cycle->census = (struct census){0};
    cycle->began = os_now();
    cycle->used_at_start = heap->memory.space.used;
    cycle->holes_at_start = heap->memory.holes.taken;
    cycle->freed = 0;
    cycle->holes_closed = false;
    pacing_begin_marking(heap);
    set_phase(heap, ELDER_PHASE_PREPARING);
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
    set_phase(heap, ELDER_PHASE_IDLE);
    events_cycle_ended(heap, heap->cycle->began, heap->cycle->used_at_start);
    stat_add(&heap->statistics, ELDER_STAT_COLLECTIONS, 1);
    stat_add(&heap->statistics, ELDER_STAT_CYCLES, 1);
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
        struct window *const next = *cursor != NULL ? (*cursor)->next : old_queue(heap, i)->first;
        if (next == NULL || (!paused && next->next == NULL))
            continue;
        if (next->being_filled) {
            *otherwise = HANDSHAKE_DUE;
            return NULL;
        }
        if (next->holes != 0 && (next->immovable || heap->memory.holes.bytes != 0)) {
            assert(next->tams == next->top);
            next->filled = next->start;
        }
        return *cursor = next;
    }
    return NULL;
}

/* With the lock. Prepares up to that many large objects; true if any is left. */
static bool prepare_large(elder_heap *heap, size_t most)
{
    struct large_object **const cursor = &heap->cycle->large_cursor;
    struct large_object *next = *cursor != NULL ? (*cursor)->next : heap->memory.large.old.first;
    for (; next != NULL && most-- > 0; next = next->next) {
        marks_prepare_large(&heap->memory.marks, *cursor = next);
        pacing_account(heap, WORK_PREPARE, large_bytes(next));
    }
    return next != NULL;
}

static enum progress prepare(elder_heap *heap)
{
    heap_lock(heap);
    const bool has_more_large = prepare_large(heap, STEP_LARGE_OBJECTS);
    heap_unlock(heap);
    if (has_more_large)
        return ADVANCED;
    for (size_t i = 0; i < STEP_WINDOWS; i++) {
        enum progress otherwise;
        heap_lock(heap);
        struct window *const window = next_to_prepare(heap, false, &otherwise);
        heap_unlock(heap);
        if (window == NULL)
            return otherwise;
        marks_prepare(&heap->memory.marks, window, true);
        pacing_account(heap, WORK_PREPARE, heap->memory.space.window_bytes);
    }
    return ADVANCED;
}

/* Young objects will move or die before the marker could reach them, so they count as roots. */
static void begin_marking(elder_heap *heap)
{
    enum progress unused;
    for (struct window *window; (window = next_to_prepare(heap, true, &unused)) != NULL;)
        marks_prepare(&heap->memory.marks, window, true);
    (void)prepare_large(heap, SIZE_MAX);
    satb_shade_roots(heap, memory_first_old_queue(&heap->memory));
    heap->memory.marks.concurrent = true;
    set_phase(heap, ELDER_PHASE_MARKING);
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
    heap->cycle->census.unread = excess(heap->memory.holes.taken, heap->cycle->holes_at_start);
    heap->cycle->census.resurrected = heap->finalizers.resurrected;
    sweep_begin(heap);
    for (size_t i = 0; i < OLD_QUEUES; i++)
        heap->cycle->cursors[i] = old_queue(heap, i)->first;
    heap->cycle->large_cursor = heap->memory.large.old.first;
    set_phase(heap, ELDER_PHASE_SWEEPING);
}

/* ---- Sweeping ---- */

/* The traced ones come first in their list. False once all are swept. */
static bool sweep_one_large(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    heap_lock(heap);
    struct large_object *const object = cycle->large_cursor;
    const bool traced = object != NULL && marks_trace_large(&heap->memory.marks, object);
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
        if (window == NULL ||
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

/* With the lock. ELDER_ACTION_CYCLE, ELDER_ACTION_COMPACT, or anything else for no compaction. */
static enum elder_action choose_compaction(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    driver_note_trace(heap, &cycle->census, os_now() - cycle->began);
    cycle->census.newer = excess(heap->memory.space.used + cycle->freed, cycle->used_at_start);
    driver_note_cycle_growth(heap, cycle->census.newer +
                                       excess(heap->memory.holes.taken, cycle->holes_at_start));
    elder_plan plan;
    driver_ask(heap, ELDER_OCCASION_MARKED, 0, 0, &plan);
    if (cycle->goal != CYCLE_COMPACTS && plan.action != ELDER_ACTION_COMPACT &&
        plan.action != ELDER_ACTION_CYCLE)
        return ELDER_ACTION_RESUME;
    if (heap->parts.concurrent_compactor == NULL)
        return ELDER_ACTION_COMPACT;
    if (cycle->goal == CYCLE_COMPACTS || heap->settings.compactor.mode == COMPACT_CONCURRENT)
        return ELDER_ACTION_CYCLE;
    return plan.action;
}

static bool has_steppers(const struct cycle *cycle)
{
    return __atomic_load_n(&cycle->steppers, __ATOMIC_SEQ_CST) != 0;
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
    if (has_steppers(heap->cycle))
        return STUCK;
    heap_lock(heap);
    const enum elder_action action = choose_compaction(heap);
    const bool thorough = heap->cycle->goal == CYCLE_COMPACTS;
    const size_t limit = driver_view(heap)->limit;
    if (action == ELDER_ACTION_RESUME)
        end_cycle(heap);
    else
        holes_withdraw(&heap->memory.holes);
    heap_unlock(heap);
    if (action == ELDER_ACTION_RESUME)
        return ADVANCED;

    const bool concurrent =
        action == ELDER_ACTION_CYCLE &&
        heap->parts.concurrent_compactor->begin(heap, &heap->cycle->census, limit, thorough);
    if (action == ELDER_ACTION_CYCLE && !concurrent)
        stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
    heap_lock(heap);
    pacing_begin_planning(heap);
    set_phase(heap, concurrent ? ELDER_PHASE_PLANNING : ELDER_PHASE_STOPPING);
    heap_unlock(heap);
    return ADVANCED;
}

/* ---- Compacting ---- */

/* No holes are on offer now, so once no mutator is filling any, none can begin to. */
static bool are_holes_closed(elder_heap *heap)
{
    if (heap->cycle->holes_closed)
        return true;
    bool closed = true;
    heap_lock(heap);
    FOR_EACH_MUTATOR (mutator, heap)
        closed = closed &&
                 (mutator->holes.window == NULL || mutator->holes.source != &heap->memory.holes);
    heap_unlock(heap);
    return heap->cycle->holes_closed = closed;
}

static enum progress plan_compaction(elder_heap *heap)
{
    if (!are_holes_closed(heap))
        return HANDSHAKE_DUE;
    size_t bytes = 0;
    const enum readiness readiness = heap->parts.concurrent_compactor->plan(heap, &bytes);
    pacing_account(heap, WORK_PLAN, bytes);
    if (readiness == STILL_PLANNING)
        return ADVANCED;
    return readiness == NEEDS_HANDSHAKE ? HANDSHAKE_DUE : PAUSE_DUE;
}

/* A flip reads the remembered set too. The policy does not hear of this action. */
static void defuse(elder_heap *heap)
{
    const elder_outcome last = driver_view(heap)->last;
    if (evacuation_defuse(heap, driver_most_backlog_ns(heap)))
        driver_restore_action(heap, last);
}

/* With no young object left, no remembered slot has to follow its object to a new place. */
static void flip(elder_heap *heap)
{
    const bool had_lost_slots = heap->memory.has_lost_lowered_slots;
    defuse(heap);
    /* The plan relied on those slots, so it goes on. */
    if (heap->memory.has_lost_lowered_slots && !had_lost_slots)
        return;
    const elder_outcome last = driver_view(heap)->last;
    if (heap->parts.rules.compaction->copies_before_flip(&last)) {
        elder_plan plan;
        driver_condemn_young(heap, 1, &plan);
        evacuation_run(heap, &plan);
    }
    evacuation_promote_all(heap);
    driver_restore_action(heap, last);
    barrier_expose_all(heap);
    struct flip_outcome outcome = {0};
    const bool flipped = heap->parts.concurrent_compactor->flip(heap, &outcome);
    pacing_begin_moving(heap, outcome);
    stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, !flipped);
    set_phase(heap, flipped ? ELDER_PHASE_MOVING : ELDER_PHASE_STOPPING);
    if (flipped)
        owners_begin_updating(heap);
}

static enum progress watch_moving(elder_heap *heap)
{
    if (heap->parts.concurrent_compactor->recycle(heap)) {
        /* The targets take fresh pages, so the sources' would otherwise pile up beside them. */
        heap_lock(heap);
        space_trim(&heap->memory.space, driver_commit_limit(heap), OS_HUGE_PAGE);
        heap_unlock(heap);
        return ADVANCED;
    }
    if (owners_update_some(heap))
        return ADVANCED;
    if (!heap->parts.concurrent_compactor->is_done(heap))
        return STUCK;
    heap_lock(heap);
    set_phase(heap, ELDER_PHASE_FINISHING);
    heap_unlock(heap);
    return ADVANCED;
}

static enum progress finish_compaction(elder_heap *heap)
{
    if (has_steppers(heap->cycle))
        return STUCK;
    if (heap->parts.concurrent_compactor->finish(heap)) {
        heap_lock(heap);
        driver_note_compaction(heap, 0);
        end_cycle(heap);
        heap_unlock(heap);
        stat_add(&heap->statistics, ELDER_STAT_COMPACTIONS, 1);
    }
    return ADVANCED;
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
        return plan_compaction(heap);
    case ELDER_PHASE_MOVING:
        return watch_moving(heap);
    case ELDER_PHASE_FINISHING:
        return finish_compaction(heap);
    }
    return STUCK;
}

/* Only a pause ends these phases, so the phase cannot change while the world is stopping. */
static void end_phase_in_pause(elder_heap *heap, enum elder_phase phase)
{
    heap_lock(heap);
    const bool overtaken = heap->safepoint.stopping;
    safepoint_yield(&heap->safepoint);
    if (!overtaken && heap_phase(heap) == phase) {
        pause_begin(heap);
        if (phase == ELDER_PHASE_PREPARING) {
            begin_marking(heap);
        } else if (phase == ELDER_PHASE_MARKING) {
            try_to_end_marking(heap);
        } else if (phase == ELDER_PHASE_PLANNING) {
            flip(heap);
        } else {
            full_compact(heap, false, heap->cycle->goal == CYCLE_COMPACTS);
            end_cycle(heap);
        }
        verify_heap(heap);
        pause_end(heap);
    }
    heap_unlock(heap);
}

static void handshake(elder_heap *heap)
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
static bool help_to_plan(elder_heap *heap)
{
    if (heap_phase(heap) != ELDER_PHASE_PLANNING)
        return false;
    const size_t bytes = heap->parts.concurrent_compactor->help_plan(heap);
    pacing_account(heap, WORK_PLAN, bytes);
    return bytes != 0;
}

static bool serial_step(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    if (__atomic_exchange_n(&cycle->driven, true, __ATOMIC_ACQUIRE))
        return help_to_plan(heap);
    const enum elder_phase phase = heap_phase(heap);
    const enum progress progress = serial_work(heap, phase);
    __atomic_store_n(&cycle->driven, false, __ATOMIC_RELEASE);
    if (progress == PAUSE_DUE)
        end_phase_in_pause(heap, phase);
    else if (progress == HANDSHAKE_DUE)
        handshake(heap);
    return progress != STUCK;
}

/* The cycle does not end while `steppers` is raised, and a thread that raises it later sees that
   the phase has changed. */
static bool parallel_step(elder_heap *heap, enum elder_phase phase, bool running)
{
    struct cycle *const cycle = heap->cycle;
    if (phase != ELDER_PHASE_MARKING && phase != ELDER_PHASE_MOVING)
        return false;
    size_t bytes = 0;
    (void)__atomic_fetch_add(&cycle->steppers, 1, __ATOMIC_SEQ_CST);
    if (heap_phase(heap) == phase) {
        bytes = phase == ELDER_PHASE_MARKING
                    ? heap->parts.concurrent_marker->step(
                          heap, running ? MARK_STEP_BYTES : BACKGROUND_MARK_STEP_BYTES)
                    : heap->parts.concurrent_compactor->build(heap, !running);
        pacing_account(heap, phase == ELDER_PHASE_MARKING ? WORK_MARK : WORK_MOVE, bytes);
    }
    (void)__atomic_fetch_sub(&cycle->steppers, 1, __ATOMIC_SEQ_CST);
    return bytes != 0;
}

bool cycle_step(elder_heap *heap, bool running)
{
    CHECK_UNLOCKED(heap);
    const enum elder_phase phase = heap_phase(heap);
    const bool worked = parallel_step(heap, phase, running);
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
