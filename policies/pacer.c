/* Paces a concurrent cycle, so that its work advances as fast as the heap's room is used up.
 * While it lags, each allocation's slow path helps for a short slice, and never for longer than
 * LONGEST_SLICE_NS. The help grows smoothly with the lag, so it settles at the rate that the
 * cycle needs.
 *
 * The idea is that of the mutator assists in Clements, "Go 1.5 concurrent garbage collector
 * pacing". It departs in that help is measured in time, not work, and that a lag is tolerated.
 * The exact value of a constant is a matter of judgement, unless its comment derives it. */
#include "framework/base/bits.h"
#include "policies/fraction.h"
#include "policies/rules.h"

/* What each kind of work costs for a byte, in sixteenths of marking it. */
enum {
    PREPARE_COST = 1,
    MARK_COST = 16,
    SWEEP_COST = 1,
    PLAN_COST = 6,
    MOVE_COST = 32,
};

/* Of the allowance: the room that the next young collection needs, for a batch and its copies. */
static const struct fraction young_room = {2, 1};
/* Of what the heap has gained since the last marking: the part that is taken to be live. */
static const struct fraction usual_survival = {1, 8};
/* Of the marking before the last. If the last read this much, all that is new is taken to be live,
   because too low a guess ends in a rush. */
static const struct fraction fast_growth = {2, 1};
/* Of the room: what a marking may use. The rest is for lagging. */
static const struct fraction marking_room = {7, 8};
/* Of the limit less what is live: the most that it may use, however early it starts. What is
   allocated meanwhile outlives it, and so is taken from the next marking's room. */
static const struct fraction own_room = {2, 5};
/* Of the room that is then left: what planning may use, and the lag at which it is urgent. The
 * first flip needs the rest. */
static const struct fraction planning_room = {1, 4}, planning_tolerance = {3, 8};
/* Of the room, with what a compaction frees: what it and the next marking may use. */
static const struct fraction shared_room = {7, 8};
/* Of the room that a compaction shares out: the lag at which it is urgent. */
static const struct fraction moving_tolerance = {1, 4};
/* Of the capacity: with less room than this the cycle counts as lagging, whatever its pace. */
static const struct fraction cramped_room = {1, 64};

/* Nanoseconds of help at a lag of 1, for each SLICE_BYTES. It grows with the eighth power of
 * the lag, so it counts only near that. */
static constexpr int SLICE_NS = 200000;
static constexpr int SLICE_BYTES = 32 << 10; /* the usual TLAB */
/* Half of the default pause target, so that helping stalls a thread less than a pause does. */
static constexpr int LONGEST_SLICE_NS = 500000;
/* Nanoseconds of the mutator's own time that count towards steady help. A thread that comes
   back from a long wait owes no more. */
static constexpr int LONGEST_RUN_NS = LONGEST_SLICE_NS / 4;
/* Of the time that the mutator has had to itself: its help, for each unit of lag. */
static constexpr double steady_help = 4;
/* The least with no background thread, for each unit that compactor.utilisation leaves: at 50%, as
 * much again. */
static constexpr double unaided_help = 2;
/* From here on, a mutator with nothing to help with waits, and flips are not spaced. */
static constexpr double urgent_lag = 0.75;

static size_t room_of(const struct pacing_view *view)
{
    return excess(view->limit + view->wanted_holes,
                  view->used + part_of(view->allowance, young_room));
}

static struct pace pace_of(const struct pacing_view *view, size_t work, size_t growth,
                           size_t tolerance)
{
    return (struct pace){.work = max_size(work, 1),
                         .first_used = view->used,
                         .last_used = view->used + growth,
                         .tolerance = max_size(tolerance, view->window)};
}

static size_t expected_live(const struct pacing_view *view)
{
    const size_t known = min_size(view->traced, view->used);
    const size_t unknown = excess(view->used, known + view->holes);
    const bool grows = view->traced >= part_of(view->traced_before, fast_growth);
    return known + (grows ? unknown : part_of(unknown, usual_survival));
}

static struct pace marking(const struct pacing_view *view)
{
    const size_t work = expected_live(view) * MARK_COST + view->used * (PREPARE_COST + SWEEP_COST);
    const size_t room = room_of(view) - min_size(view->flip_bytes, room_of(view) / 2);
    const size_t growth = min_size(part_of(room, marking_room),
                                   part_of(excess(view->limit, expected_live(view)), own_room));
    return pace_of(view, work, growth, room - growth);
}

static struct pace planning(const struct pacing_view *view, size_t bytes)
{
    const size_t room = room_of(view);
    return pace_of(view, bytes * PLAN_COST, part_of(room, planning_room),
                   part_of(room, planning_tolerance));
}

/* The room, with what the compaction frees, is shared with the next marking by their work. A
 * bounded flip's targets count as growth, since the sources count as used until the end. */
static struct pace moving(const struct pacing_view *view, struct compaction_work work)
{
    const size_t own = work.to_read * PLAN_COST + work.to_build * MOVE_COST;
    const size_t room = part_of(room_of(view) + work.to_free, shared_room);
    const size_t share = share_of(room, (double)own / (double)(own + view->traced * MARK_COST + 1));
    if (work.frees_early)
        return pace_of(view, own, share + work.to_build, part_of(room, moving_tolerance));
    /* Sources pay for targets, and the gain may all come at the end. */
    return pace_of(view, own,
                   min_size(share, room_of(view) - part_of(room_of(view), moving_tolerance)),
                   part_of(room_of(view), moving_tolerance));
}

/* Above 0 if the heap is ahead of the work; 1 if it is by the whole tolerance, or has no room. */
static double lag_of(const struct pace *pace, const struct pacing_progress *progress)
{
    const double first = (double)pace->first_used, last = (double)pace->last_used;
    const double done = (double)progress->done / (double)pace->work;
    const double expected = first + (last - first) * (done < 1 ? done : 1);
    const double ahead = ((double)progress->used - expected) / (double)pace->tolerance;
    const double cramped =
        1 - (double)progress->room / (double)part_of(progress->capacity, cramped_room);
    return ahead > cramped ? ahead : cramped;
}

static struct help help_due(const struct pace *pace, const struct pacing_progress *progress)
{
    const double lag = lag_of(pace, progress);
    if (lag <= 0 && !progress->is_unaided)
        return (struct help){};
    /* A cycle that dawdles leaves more floating garbage, so with no aid it gets all that it may. */
    const double least = progress->is_unaided ? (1 - progress->utilisation) * unaided_help : 0;
    const double share = steady_help * lag > least ? steady_help * lag : least;
    const double steady = share * (double)min_size(progress->ran_ns, LONGEST_RUN_NS);
    const double fourth = lag > 0 ? lag * lag * lag * lag : 0;
    const double urgent =
        SLICE_NS * fourth * fourth * (double)divide_up(progress->allocated, SLICE_BYTES);
    return (struct help){.ns = steady + urgent < LONGEST_SLICE_NS ? (uint64_t)(steady + urgent)
                                                                  : LONGEST_SLICE_NS,
                         .is_urgent = lag >= urgent_lag};
}

/* A heap that lags would make the mutators wait instead. */
static uint64_t flip_period(const struct pace *pace, const struct pacing_progress *progress,
                            uint64_t lost_ns)
{
    return lag_of(pace, progress) < urgent_lag
               ? (uint64_t)((double)lost_ns / (1 - progress->utilisation))
               : 0;
}

const struct pacer standard_pacer = {.costs = {[WORK_PREPARE] = PREPARE_COST,
                                               [WORK_MARK] = MARK_COST,
                                               [WORK_SWEEP] = SWEEP_COST,
                                               [WORK_PLAN] = PLAN_COST,
                                               [WORK_MOVE] = MOVE_COST},
                                     .longest_help_ns = LONGEST_SLICE_NS,
                                     .marking = marking,
                                     .planning = planning,
                                     .moving = moving,
                                     .help_due = help_due,
                                     .flip_period = flip_period};
