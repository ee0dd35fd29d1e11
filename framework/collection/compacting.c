/* The phases of a concurrent cycle that follow its sweep. See compacting.h. */
#include "framework/collection/compacting.h"

#include "framework/base/os.h"
#include "framework/collection/driver.h"
#include "framework/collection/evacuation.h"
#include "framework/collection/pacing.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/remembered_set.h"

#include <string.h>

static const struct concurrent_compactor *compactor_of(const elder_heap *heap)
{
    return heap->parts.concurrent_compactor;
}

static enum elder_action overrule(const elder_heap *heap, enum elder_action action)
{
    const bool insists = heap->cycle->goal > CYCLE_MARKS;
    if (!insists && action != ELDER_ACTION_COMPACT && action != ELDER_ACTION_CYCLE)
        return ELDER_ACTION_RESUME;
    if (compactor_of(heap) == nullptr)
        return ELDER_ACTION_COMPACT;
    return insists || heap->settings.compactor.mode == COMPACT_CONCURRENT ? ELDER_ACTION_CYCLE
                                                                          : action;
}

/* Whether a compaction is to wait for a marking with candidates. If there may be no room for that,
 * or a thread is waiting, it takes the paper's form instead. */
static bool marks_again(const elder_heap *heap)
{
    const struct cycle *const cycle = heap->cycle;
    return cycle->declines && cycle->goal != CYCLE_COMPACTS_AT_ONCE && cycle->holds == 0 &&
           heap->parts.rules.compaction->can_mark_again(space_room(&heap->memory.space),
                                                        cycle->census.newer);
}

static void explain(struct cycle *cycle, const elder_plan *plan)
{
    const char *reason = plan->reason;
    if (cycle->sequel != CYCLE_NONE)
        reason = "stays: marks again, to compact";
    else if (cycle->goal >= CYCLE_COMPACTS)
        reason = "compacts: the host asked";
    else if (cycle->goal == CYCLE_COMPACTS_SPARSE && plan->action == ELDER_ACTION_RESUME)
        reason = "compacts: as chosen before";
    memcpy(cycle->report.reason, reason, strlen(reason) + 1);
}

/* With the lock. */
static void choose(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    driver_note_trace(heap, &cycle->census, os_now() - cycle->report.began);
    cycle->census.newer =
        excess(heap->memory.space.used + cycle->freed, cycle->report.used_at_start);
    driver_note_cycle_growth(heap, cycle->census.newer + excess(memory_reused_bytes(&heap->memory),
                                                                cycle->reused_at_start));
    elder_plan plan;
    driver_ask(heap, ELDER_OCCASION_MARKED, 0, 0, &plan);
    const bool insists = cycle->goal >= CYCLE_COMPACTS;
    cycle->has_chosen = true;
    cycle->choice = overrule(heap, plan.action);
    if (cycle->choice == ELDER_ACTION_CYCLE && marks_again(heap)) {
        cycle->sequel = insists ? cycle->goal : CYCLE_COMPACTS_SPARSE;
        cycle->choice = ELDER_ACTION_RESUME;
    }
    cycle->order =
        (struct compaction_order){.bounded = cycle->choice == ELDER_ACTION_CYCLE &&
                                             cycle->nominates && driver_view(heap)->has_candidates,
                                  .densities = insists ? ELDER_DENSITIES : plan.densities,
                                  .limit = driver_view(heap)->limit,
                                  .newer = cycle->cursors[0]};
    explain(cycle, &plan);
    cycle->flip = (struct flip_record){};
    if (cycle->choice != ELDER_ACTION_RESUME)
        holes_withdraw(&heap->memory.holes);
}

static struct compaction_work bounded_work(const struct cycle *cycle)
{
    struct compaction_work work = {.to_read = cycle->census.newer, .frees_early = true};
    for (size_t i = 0; i < cycle->order.densities; i++) {
        work.to_build += cycle->census.densities[i].live;
        work.to_free += cycle->census.densities[i].gain;
    }
    return work;
}

/* Listing a window's slots takes about as long as reading its live words would. */
static size_t bytes_to_list(const struct cycle *cycle)
{
    return (cycle->reads_early ? 0 : cycle->census.newer) + bounded_work(cycle).to_build;
}

enum progress compacting_begin(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    if (!cycle->has_chosen) {
        heap_lock(heap);
        choose(heap);
        heap_unlock(heap);
    }
    if (cycle->nominates && !cycle->order.bounded && compactor_of(heap)->dismiss(heap))
        return ADVANCED;
    if (cycle->choice == ELDER_ACTION_RESUME)
        return ENDED;
    if (cycle->choice == ELDER_ACTION_CYCLE && !compactor_of(heap)->begin(heap, cycle->order)) {
        stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
        cycle->choice = ELDER_ACTION_COMPACT;
        cycle->order.bounded = false;
        return ADVANCED;
    }
    heap_lock(heap);
    pacing_begin_planning(heap,
                          cycle->order.bounded ? bytes_to_list(cycle) : heap->memory.space.used);
    cycle_set_phase(heap, cycle->choice == ELDER_ACTION_CYCLE ? ELDER_PHASE_PLANNING
                                                              : ELDER_PHASE_STOPPING);
    heap_unlock(heap);
    return ADVANCED;
}

/* For a step that is over, refused or busy. After a flip, a refusal only leaves the rest unmoved.
 */
static enum progress follow(elder_heap *heap, enum compaction_step step)
{
    if (step == COMPACTION_BUSY)
        return ADVANCED;
    const bool stops = step == COMPACTION_REFUSED && heap->cycle->report.flips == 0;
    stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, step == COMPACTION_REFUSED);
    heap_lock(heap);
    if (stops)
        cycle_set_phase(heap, ELDER_PHASE_STOPPING);
    else
        driver_note_compaction(heap, 0);
    heap->cycle->has_compacted = !stops;
    heap_unlock(heap);
    return stops ? ADVANCED : ENDED;
}

/* No holes are on offer now, so once no mutator is filling any, none can begin to. */
static bool are_holes_closed(elder_heap *heap)
{
    if (heap->cycle->holes_closed)
        return true;
    bool closed = true;
    heap_lock(heap);
    FOR_EACH_MUTATOR (mutator, heap) {
        FOR_EACH_TLAB (tlab, mutator)
            closed = closed &&
                     (tlab->holes.window == nullptr || tlab->holes.source != &heap->memory.holes);
    }
    heap->cycle->holes_closed = closed;
    heap_unlock(heap);
    return closed;
}

/* A thread that holds cycles off is waiting for this one. */
static bool is_resting(elder_heap *heap)
{
    const struct cycle *const cycle = heap->cycle;
    heap_lock(heap);
    const bool is_awaited = cycle->holds != 0;
    heap_unlock(heap);
    return !is_awaited &&
           os_now() - cycle->flip.began < pacing_flip_period(heap, cycle->flip.lost_ns);
}

enum progress compacting_plan(elder_heap *heap)
{
    if (!are_holes_closed(heap))
        return ANY_PAUSE_DUE;
    size_t bytes = 0;
    const enum compaction_step step = compactor_of(heap)->plan(heap, &bytes);
    pacing_account(heap, WORK_PLAN, bytes);
    if (step == COMPACTION_WAITS)
        return STUCK;
    if (step == COMPACTION_ADVANCES)
        return is_resting(heap) ? STUCK : PAUSE_DUE;
    return step == COMPACTION_NEEDS_ANY_PAUSE ? ANY_PAUSE_DUE : follow(heap, step);
}

/* With no young object left, no remembered slot has to follow its object to a new place. The policy
 * does not hear of these actions. */
static void empty_young(elder_heap *heap)
{
    const elder_outcome last = driver_view(heap)->last;
    if (!evacuation_defuse(heap, driver_most_backlog_ns(heap))) {
        if (heap->parts.rules.compaction->copies_before_flip(&last)) {
            elder_plan plan;
            driver_condemn_young(heap, 1, &plan);
            evacuation_run(heap, &plan);
        }
        evacuation_promote_all(heap);
    }
    driver_restore_action(heap, last);
}

/* A compaction that frees early has more flips to come, which its first does not know of. */
static struct compaction_work whole_work(const struct cycle *cycle, struct compaction_work first)
{
    if (!cycle->order.bounded && !first.frees_early)
        return first;
    struct compaction_work work = bounded_work(cycle);
    if (first.frees_early)
        work.to_read = excess(first.to_read, work.to_free);
    return work;
}

void compacting_flip(elder_heap *heap)
{
    struct cycle *const cycle = heap->cycle;
    if (heap->settings.generation_count > 1)
        empty_young(heap);
    barrier_expose_all(heap);
    struct compaction_work work = {};
    (void)ambiguous_pin(heap, AMBIGUOUS_ALL);
    const bool has_flipped = compactor_of(heap)->flip(heap, &work);
    pins_end_brief(&heap->pins);
    if (!has_flipped)
        return;
    if (cycle->report.flips == 0)
        pacing_begin_moving(heap, whole_work(cycle, work));
    cycle_set_phase(heap, ELDER_PHASE_MOVING);
    owners_begin_updating(heap, !cycle->order.bounded);
    cycle->flip = (struct flip_record){.began = heap->pause_began,
                                       .lost_ns = os_now() - heap->pause_began,
                                       .trap_ns = stat_get(&heap->statistics, ELDER_STAT_TRAP_NS)};
    cycle->report.flips++;
    stat_add(&heap->statistics, ELDER_STAT_FLIPS, 1);
    stat_raise(&heap->statistics, ELDER_STAT_MAX_FLIP_NS, cycle->flip.lost_ns);
}

enum progress compacting_watch(elder_heap *heap)
{
    if (compactor_of(heap)->recycle != nullptr && compactor_of(heap)->recycle(heap)) {
        if (heap->cycle->order.bounded)
            pacing_note_freed(heap, heap->memory.space.window_bytes);
        /* Targets that take fresh pages would otherwise leave the sources' piled up beside them. */
        heap_lock(heap);
        space_trim(&heap->memory.space, driver_commit_limit(heap), OS_HUGE_PAGE);
        heap_unlock(heap);
        return ADVANCED;
    }
    if (owners_update_some(heap))
        return ADVANCED;
    size_t bytes = 0;
    const enum compaction_step step = compactor_of(heap)->move(heap, &bytes);
    pacing_account(heap, WORK_MOVE, bytes);
    if (step == COMPACTION_BUSY)
        return ADVANCED;
    if (step != COMPACTION_ADVANCES)
        return step == COMPACTION_NEEDS_STOP ? PAUSE_DUE : STUCK;
    heap_lock(heap);
    cycle_set_phase(heap, ELDER_PHASE_FINISHING);
    heap_unlock(heap);
    return ADVANCED;
}

enum progress compacting_finish(elder_heap *heap)
{
    struct flip_record *const flip = &heap->cycle->flip;
    if (cycle_has_steppers(heap))
        return STUCK;
    const enum compaction_step step = compactor_of(heap)->finish(heap);
    if (step != COMPACTION_ADVANCES)
        return follow(heap, step);
    /* Traps may all have fallen to one thread. */
    flip->lost_ns += min_size(stat_get(&heap->statistics, ELDER_STAT_TRAP_NS) - flip->trap_ns,
                              os_now() - flip->began);
    heap_lock(heap);
    cycle_set_phase(heap, ELDER_PHASE_PLANNING);
    heap_unlock(heap);
    return ADVANCED;
}
