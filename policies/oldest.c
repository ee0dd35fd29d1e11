/* When to collect the oldest generation. oldest.h gives the source and the invariants; start
   reading at `choose`.
   The exact value of a constant is a matter of judgement, unless its comment derives it. */
#include "policies/oldest.h"

#include "framework/base/bits.h"
#include "policies/compaction_model.h"
#include "policies/fraction.h"

#include <stdio.h>

/* The room that is wanted. */

/* Of the limit less the large objects, which do not move: the reserve for copying the whole heap.
   Copies may waste an eighth of each window, so 7 parts of data need 8 parts of reserve. */
static const struct fraction semispace_reserve = {8, 15};
/* Of the limit: the least room wanted for allocation, so that pauses are not back to back. */
static const struct fraction least_allocation_room = {1, 32};
/* Of the limit: more room for an older-first generation, which a cycle keeps from increments. */
static const struct fraction older_first_cycle_room = {1, 8};
/* Of the room after the last trace. To want this much or more would bring the next trace at once,
   and a heap that is mostly live would be traced over and over for nothing. */
static const struct fraction unattainable_room = {7, 8};
/* Of the room after the last trace: what is wanted instead. A trace costs the same however little
   it frees, so it waits until most of the room is gone. Increments cost less, and start sooner. */
static const struct fraction fallback_room_for_traces = {1, 8};
static const struct fraction fallback_room_for_increments = {3, 4};

/* When to mark. */

/* Of the room after the last trace: mark.occupancy counts only once less than this is left. A heap
   whose live data is above the occupancy would otherwise be marked in every pause. */
static const struct fraction room_for_occupancy = {1, 2};
/* Of the limit: the growth expected during the first cycle. With nothing measured, it is ample. */
static const struct fraction first_cycle_growth = {1, 2};
/* Of the growth during the last cycle: what to expect during the next, with a margin. */
static const struct fraction next_cycle_growth = {2, 1};
/* Of that growth: the smaller margin added while pretenuring, which uses more of the room. */
static const struct fraction pretenuring_growth_margin = {1, 2};
/* Of the room that the last trace gave: a cycle waits until no more is left. What is allocated or
   dies during a cycle outlives it, so cycles back to back free the least for their cost. */
static const struct fraction earliest_cycle_room = {1, 3};
/* The same for a marking of less than LONG_MARKING pause targets. Help with that is soon over, so
   there is less need to spread it out; and least when no processor is free, since the mutators then
   do all the marking whenever it starts. */
static const struct fraction earliest_short_room = {1, 4}, earliest_unaided_room = {1, 6};
enum {
    LONG_MARKING = 100
};
/* Of a marking's time. A spare processor's time is free, so while mutators help for more than this,
 * cycles start sooner by a step each time. They go back more slowly. */
static constexpr double tolerated_help = 0.1;
static constexpr double haste_rise = 0.25;
static constexpr double haste_fall = 0.1;

/* When to compact. */

/* Of the limit: with less room than this after a marking, the next one would come too soon. */
static const struct fraction cramped_room = {1, 8};
/* Of the room: what a compaction must gain, since it costs more than the marking did. A concurrent
   one costs several markings, so it must gain more. */
static const struct fraction worthwhile_gain = {1, 2};
static const struct fraction worthwhile_concurrent_gain = {1, 1};
/* Windows: the least gain for which a cramped heap is compacted. One could be lost to rounding. */
enum {
    LEAST_CRAMPED_GAIN = 2
};
/* Cycles: for so long after a compaction, or a marking that came near one, another is expected. */
enum {
    WARY_CYCLES = 4,
    FORESEEN_CYCLES = 2 /* of growth, that the capacity should have room for */
};
/* Of the fragmentation that the cost model last found harmless: this much needs another look. */
static const struct fraction worse_fragmentation = {3, 2};
/* Bytes of used heap for each nanosecond: the speed of marking and compacting in a pause. It is a
   fixed estimate, 500 MB a second, and is not measured as the program runs. */
static const struct fraction compaction_bytes_per_ns = {1, 2};

/* What one decision reads. Sizes are in bytes. */
struct situation {
    const struct settings *settings;
    const struct oldest *oldest;
    const elder_view *view;
    size_t limit;
    enum hole_use holes;
    size_t room;
};

static bool is_older_first(const elder_view *view)
{
    return view->generations[view->generation_count - 1]->discipline == ELDER_OLDER_FIRST;
}

static bool may_mark(const struct situation *now)
{
    return now->settings->mark.when != MARK_NEVER;
}

/* An allocation that does not fit cannot wait for a cycle. */
static bool may_cycle(const struct situation *now)
{
    return now->view->can_cycle && may_mark(now) && now->view->occasion != ELDER_OCCASION_NO_ROOM;
}

/* The room that is wanted. */

size_t oldest_freed_by_increments(const struct settings *settings, const elder_view *view)
{
    const bool counts = is_older_first(view) && settings->heap.sizing == SIZING_ADAPTIVE;
    return counts ? min_size(view->fragmented, view->used) : 0;
}

size_t oldest_reserve(const struct settings *settings, const elder_view *view, size_t limit)
{
    if (is_older_first(view))
        return older_first_reserve(view, limit);
    if (settings->full.by == FULL_BY_COPYING)
        return part_of(excess(limit, view->large), semispace_reserve) + view->window;
    return 0;
}

static size_t ideal_room(const struct situation *now, size_t young_room)
{
    size_t room = max_size(young_room, part_of(now->limit, least_allocation_room)) +
                  oldest_reserve(now->settings, now->view, now->limit);
    if (is_older_first(now->view) && may_cycle(now))
        room += part_of(now->limit, older_first_cycle_room);
    return room;
}

static size_t attainable_room(const struct situation *now, size_t ideal)
{
    const size_t after_trace = now->oldest->room_after_trace;
    if (ideal < part_of(after_trace, unattainable_room))
        return ideal;
    if (is_older_first(now->view))
        return part_of(after_trace, fallback_room_for_increments);
    return part_of(after_trace, fallback_room_for_traces);
}

/* With less room than this, the oldest generation is collected. */
static size_t wanted_room(const struct situation *now, size_t young_room)
{
    return attainable_room(now, ideal_room(now, young_room)) + now->view->request;
}

/* When to mark. */

/* The heap's own room says nothing of either reason. */
static bool is_trace_wanted(const struct situation *now)
{
    return (now->view->occasion == ELDER_OCCASION_EXTERNAL || now->oldest->is_stale) &&
           !now->oldest->traced;
}

static bool is_occupied(const struct situation *now)
{
    return now->settings->mark.when == MARK_ON_OCCUPANCY &&
           now->view->used > share_of(now->limit, now->settings->mark.occupancy) &&
           now->room < part_of(now->oldest->room_after_trace, room_for_occupancy);
}

/* The last cycle's, scaled to the marking that the next one has to do. */
static size_t growth_in_a_cycle(const struct situation *now)
{
    const elder_view *const view = now->view;
    if (!now->oldest->grew_fast || view->used <= view->retained)
        return view->cycle_growth;
    const double scale = (double)view->used / (double)max_size(view->retained, view->window);
    return min_size(share_of(view->cycle_growth, scale), now->limit);
}

/* The room in which a cycle should end with `wanted` to spare; more if mark.occupancy says so. */
static size_t room_for_cycle(const struct situation *now, size_t wanted)
{
    const size_t growth = now->view->traces == 0
                              ? part_of(now->limit, first_cycle_growth)
                              : part_of(growth_in_a_cycle(now), next_cycle_growth);
    return max_size(growth + wanted, share_of(now->limit, 1 - now->settings->mark.occupancy));
}

/* The last marking tells the length of the next only if the data has not grown fast. */
static struct fraction usual_share_of_room(const struct situation *now)
{
    const elder_view *const view = now->view;
    if (view->traces == 0 || now->oldest->grew_fast ||
        view->trace_ns >= LONG_MARKING * view->pause_target_ns)
        return earliest_cycle_room;
    return view->threads < view->processors ? earliest_short_room : earliest_unaided_room;
}

static size_t earliest_trigger(const struct situation *now, size_t room)
{
    const elder_view *const view = now->view;
    size_t usual = part_of(room, usual_share_of_room(now));
    /* Holes give a cycle its room as it goes. A compaction gives it only at the end, and data that
     * grows fast leaves no holes. */
    if (now->holes != HOLES_UNUSED && now->oldest->wariness == 0 && !now->oldest->grew_fast)
        return usual;
    if (view->threads < view->processors)
        usual = clamp_size(growth_in_a_cycle(now), usual, room);
    return usual + share_of(room - usual, now->oldest->haste);
}

/* The last cycle's growth counts towards the room that it gave, since it was taken out of that. */
static size_t room_for_pretenuring_cycle(const struct situation *now, size_t wanted)
{
    const size_t growth = growth_in_a_cycle(now);
    const size_t expected = growth + part_of(growth, pretenuring_growth_margin);
    const size_t earliest =
        earliest_trigger(now, now->oldest->room_after_trace + now->view->cycle_growth);
    return min_size(expected, earliest) + wanted;
}

/* A cycle starts when the room has come down to this. */
static size_t cycle_trigger(const struct situation *now, size_t wanted)
{
    if (now->holes != HOLES_FOR_PRETENURING)
        return min_size(room_for_cycle(now, wanted),
                        earliest_trigger(now, now->oldest->room_after_trace));
    if (now->view->traces == 0)
        return room_for_cycle(now, wanted);
    return room_for_pretenuring_cycle(now, wanted);
}

static bool is_cycle_due(const struct situation *now, size_t wanted)
{
    return may_cycle(now) && excess(now->room, now->view->request) <= cycle_trigger(now, wanted);
}

/* When to compact. `view->fragmented` is the gain, so these need a marking just before. */

static bool is_gain_worth_the_cost(const struct situation *now)
{
    if (now->view->can_cycle)
        return now->view->fragmented >= part_of(now->room, worthwhile_concurrent_gain);
    return now->view->fragmented >= part_of(now->room, worthwhile_gain);
}

static bool is_fragmented(const struct situation *now)
{
    const elder_view *const view = now->view;
    if (now->oldest->adapts && !is_gain_worth_the_cost(now))
        return false;
    return view->fragmented >=
           max_size(share_of(view->used, now->settings->full.fragmentation), view->window);
}

/* Room is short, and a compaction would help. Older-first increments compact as they go. */
static bool is_cramped(const struct situation *now)
{
    const elder_view *const view = now->view;
    const size_t least_gain =
        max_size(part_of(now->room, worthwhile_gain), LEAST_CRAMPED_GAIN * view->window);
    return !is_older_first(view) && now->room < part_of(now->limit, cramped_room) &&
           view->fragmented >= least_gain;
}

static bool should_compact(const struct situation *now)
{
    return !now->settings->compactor.never_moves && (is_fragmented(now) || is_cramped(now));
}

static bool can_compact_within_pause_target(const elder_view *view)
{
    const size_t bytes_in_target = part_of(view->pause_target_ns, compaction_bytes_per_ns);
    return view->used < bytes_in_target;
}

/* The decision. */

static bool has_just_marked(const struct situation *now)
{
    return now->oldest->traced && now->view->last.action == ELDER_ACTION_MARK;
}

/* After a trace, only increments can free more; after a full collection, nothing can. */
static bool has_freed_all_it_can(const struct situation *now)
{
    return now->oldest->traced &&
           (!is_older_first(now->view) || is_full_collection(now->view->last.action));
}

static bool is_full_collection_due(const struct situation *now)
{
    const uint64_t every = now->settings->full.every;
    return every != 0 && now->oldest->collections >= every;
}

static enum elder_action full_collection(const struct situation *now)
{
    return now->settings->full.by == FULL_BY_COPYING ? ELDER_ACTION_COPY_ALL : ELDER_ACTION_COMPACT;
}

/* The least disruptive way to trace the whole heap that the settings allow. */
static enum elder_action whole_heap_trace(const struct situation *now)
{
    if (may_cycle(now))
        return ELDER_ACTION_CYCLE;
    /* A marking serves increments and the compactor. A copy of the whole heap would repeat it. */
    const bool marking_serves =
        is_older_first(now->view) || now->settings->full.by == FULL_BY_COMPACTOR;
    return may_mark(now) && marking_serves ? ELDER_ACTION_MARK : full_collection(now);
}

/* Room is short in an older-first generation. ELDER_ACTION_COPY stands for an increment. */
static enum elder_action choose_older_first(const struct situation *now)
{
    const struct older_first *const increments = &now->oldest->older_first;
    const bool can_mark = may_mark(now) && !now->oldest->traced;
    if (older_first_is_hopeless(increments, now->view, now->oldest->adapts))
        return can_mark ? ELDER_ACTION_MARK : full_collection(now);
    if (can_mark && older_first_is_marking_due(now->settings, increments, now->view, now->limit))
        return now->view->can_cycle ? ELDER_ACTION_CYCLE : ELDER_ACTION_MARK;
    return ELDER_ACTION_COPY;
}

/* The first rule that applies decides. */
static enum elder_action choose(const struct situation *now, size_t wanted)
{
    if (has_just_marked(now) && (should_compact(now) || now->room < now->view->request))
        return full_collection(now);
    if (has_freed_all_it_can(now))
        return ELDER_ACTION_RESUME;
    if (is_full_collection_due(now))
        return may_cycle(now) ? ELDER_ACTION_CYCLE : full_collection(now);
    if (is_trace_wanted(now))
        return whole_heap_trace(now);
    if (is_older_first(now->view))
        return now->room < wanted ? choose_older_first(now) : ELDER_ACTION_RESUME;
    if (now->room < wanted || is_occupied(now) || is_cycle_due(now, wanted))
        return whole_heap_trace(now);
    return ELDER_ACTION_RESUME;
}

bool oldest_plan(const struct settings *settings, struct oldest *oldest, const elder_view *view,
                 size_t limit, enum hole_use holes, size_t young_room, elder_plan *plan)
{
    older_first_observe(settings, &oldest->older_first, view);
    if (view->cycling)
        return false;
    const struct situation now = {settings, oldest, view,
                                  limit,    holes,  .room = excess(limit, view->used)};
    plan->action = choose(&now, wanted_room(&now, young_room));
    if (plan->action == ELDER_ACTION_COPY)
        older_first_condemn(&oldest->older_first, view, limit, plan);
    return plan->action != ELDER_ACTION_RESUME;
}

static void explain(elder_plan *plan, const char *reason)
{
    (void)snprintf(plan->reason, sizeof plan->reason, "%s", reason);
}

static struct compaction_verdict plan_compaction(const struct situation *now, struct oldest *oldest,
                                                 size_t target, elder_plan *plan)
{
    const elder_view *const view = now->view;
    if (is_full_collection_due(now)) {
        explain(plan, "compacts: full.every");
        return (struct compaction_verdict){true, true, view->fragmented};
    }
    if (settings_always_copies(now->settings)) {
        explain(plan, "compacts: it is a copying collector");
        plan->densities = ELDER_DENSITIES;
        return (struct compaction_verdict){true, true, view->fragmented};
    }
    if (oldest->adapts && view->has_candidates && !can_compact_within_pause_target(view)) {
        const struct compaction_verdict verdict =
            compaction_model_choose(now->settings, view, target, plan);
        oldest->harmless = verdict.is_near ? 0 : view->fragmented;
        return verdict;
    }
    const bool compacts = should_compact(now);
    explain(plan, compacts ? "compacts: fragmented" : "stays: little to gain");
    const size_t notable = max_size(part_of(now->room, worthwhile_gain),
                                    share_of(view->used, now->settings->full.fragmentation));
    const bool is_near =
        view->fragmented >= max_size(notable, part_of(oldest->harmless, worse_fragmentation));
    return (struct compaction_verdict){compacts, compacts || is_near, view->fragmented};
}

/* Holes may run out, and whole windows go in their place. If those are to run out too, the cycle
 * that finds it will have no room to mark again. */
static bool is_running_out(struct oldest *oldest, const elder_view *view)
{
    const size_t taken = view->used + view->holes, growth = excess(taken, oldest->taken);
    oldest->taken = taken;
    return excess(view->capacity, taken) < FORESEEN_CYCLES * growth;
}

size_t oldest_after_cycle(const struct settings *settings, struct oldest *oldest,
                          const elder_view *view, const struct sizing *sizing, enum hole_use holes,
                          elder_plan *plan)
{
    struct situation now = {settings,      oldest, view,
                            sizing->limit, holes,  .room = excess(sizing->limit, view->used)};
    /* The next cycle should free as much as was pretenured during this one, with no compaction. */
    if (holes == HOLES_FOR_PRETENURING)
        now.room += view->cycle_growth;
    const struct compaction_verdict verdict = plan_compaction(&now, oldest, sizing->target, plan);
    oldest->runs_out = is_running_out(oldest, view);
    oldest->wariness = verdict.is_near ? WARY_CYCLES : (unsigned)excess(oldest->wariness, 1);
    if (!verdict.compacts)
        return 0;
    oldest->collections = 0;
    /* A concurrent compaction pays for traps, so a pause is better if it is short enough. */
    plan->action =
        can_compact_within_pause_target(view) ? ELDER_ACTION_COMPACT : ELDER_ACTION_CYCLE;
    return verdict.gain;
}

/* Data that has stopped growing fast, or has gone stale, may have died all at once. */
bool oldest_expects_compaction(const struct settings *settings, const struct oldest *oldest)
{
    return oldest->wariness != 0 || oldest->runs_out || oldest->grew_fast || oldest->is_stale ||
           !settings->pretenure || !oldest->adapts || settings->full.every != 0;
}

static void adjust_haste(const struct settings *settings, struct oldest *oldest,
                         const elder_view *view)
{
    const double tolerated = view->threads < view->processors
                                 ? tolerated_help
                                 : (1 - settings->compactor.utilisation) * (double)view->threads;
    const bool helped =
        (double)(view->help_ns - oldest->help_ns) > tolerated * (double)view->trace_ns;
    const double haste = oldest->haste + (helped ? haste_rise : -haste_fall);
    oldest->haste = haste < 0 ? 0 : haste < 1 ? haste : 1;
    oldest->help_ns = view->help_ns;
}

void oldest_observe(const struct settings *settings, struct oldest *oldest, const elder_view *view,
                    bool new_trace)
{
    if (view->step == 0) {
        oldest->traced = false;
        older_first_start_pause(&oldest->older_first);
    }
    if (new_trace) {
        adjust_haste(settings, oldest, view);
        older_first_start_round(&oldest->older_first, view);
    }
    /* A trace seen at step 0 ended before this pause, unless it is the occasion for it. */
    const bool in_this_pause = view->step != 0 || view->occasion == ELDER_OCCASION_COLLECTED;
    if ((new_trace && in_this_pause) || follows_full_collection(view))
        oldest->traced = true;
}

void oldest_count_action(struct oldest *oldest, enum elder_action action)
{
    if (is_full_collection(action))
        oldest->collections = 0;
    else if (action != ELDER_ACTION_CYCLE)
        oldest->collections++;
}
