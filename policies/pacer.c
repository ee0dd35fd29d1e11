/* Paces a concurrent cycle, so that its work advances as fast as the heap's room is used up. While
 * it lags, each allocation's slow path helps for a short slice, and never for longer than
 * LONGEST_SLICE_NS.
 *
 * The idea is that of the mutator assists in Clements, "Go 1.5 concurrent garbage collector
 * pacing". It departs in that help is measured in time, not work, and that a small lag is
 * tolerated. The exact value of a constant is a matter of judgement, unless its comment derives
 * it. */
#include "framework/base/bits.h"
#include "policies/fraction.h"
#include "policies/rules.h"

/* What each kind of work costs for a byte, in sixteenths of marking it. */
enum {
    PREPARE_COST = 1,
    MARK_COST = 16,
    SWEEP_COST = 1,
    PLAN_COST = 4,
    MOVE_COST = 48,
};

/* Of the allowance: the room that the next young collection needs, for a batch and its copies. */
static const struct fraction young_room = {2, 1};
/* Of what the heap has gained since the last marking: the part that is taken to be live. */
static const struct fraction usual_survival = {1, 8};
/* Of the marking before the last. If the last read this much, all that is new is taken to be live,
   because too low a guess ends in a rush. */
static const struct fraction fast_growth = {2, 1};
/* Of the room: what a marking may use. The rest is for lagging, and for planning a compaction. That
   is rare while holes are being filled, so the marking then gets more. */
static const struct fraction marking_room = {5, 8};
static const struct fraction marking_room_with_holes = {7, 8};
/* Of the room that is then left: what planning may use. */
static const struct fraction planning_room = {3, 4};
/* Of the room, with what the compaction frees: left at its end, for the next cycle to mark in. */
static const struct fraction room_after_moving = {1, 2};
/* Of the room: the lag at which mutators give a whole slice. */
static const struct fraction tolerated_lag = {1, 8};
/* Of the room that the stretch has yet to use: added to that, since there is time to catch up. */
static const double early_tolerance = 0.5;
/* Of the capacity: with less room than this the cycle counts as lagging, whatever its pace. */
static const struct fraction cramped_room = {1, 64};

enum {
    /* Nanoseconds of help at a lag of 1, for each SLICE_BYTES. It grows with the cube of the lag,
       so a small lag costs next to nothing. */
    SLICE_NS = 200000,
    SLICE_BYTES = 32 << 10, /* the usual TLAB */
    /* Half of the default pause target, so that helping stalls a thread less than a pause does. */
    LONGEST_SLICE_NS = 500000,
    /* Nanoseconds of the mutator's own time that count towards steady help. A thread that comes
       back from a long wait owes no more. */
    LONGEST_RUN_NS = LONGEST_SLICE_NS / 4,
};
/* Of the time that the mutator has had to itself: what any lag at all costs it. */
static const double steady_help = 0.5;

static size_t room_of(const struct pacing_view *view)
{
    return excess(view->limit + view->wanted_holes,
                  view->used + part_of(view->allowance, young_room));
}

static struct pace pace_of(const struct pacing_view *view, size_t work, size_t first_used,
                           size_t last_used, size_t room)
{
    return (struct pace){.work = max_size(work, 1),
                         .first_used = first_used,
                         .last_used = last_used,
                         .tolerance = max_size(part_of(room, tolerated_lag), view->window)};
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
    const size_t room = room_of(view);
    const bool fills = view->pretenures || view->wanted_holes != 0;
    const size_t growth = part_of(room, fills ? marking_room_with_holes : marking_room);
    return pace_of(view, work, view->used, view->used + growth, room);
}

static struct pace planning(const struct pacing_view *view)
{
    const size_t room = room_of(view);
    return pace_of(view, view->used * PLAN_COST, view->used,
                   view->used + part_of(room, planning_room), room);
}

/* Moving frees memory as it goes, so the heap may start high and must end low. */
static struct pace moving(const struct pacing_view *view, size_t bytes, size_t gain)
{
    const size_t room = room_of(view);
    const size_t first_used = view->used + part_of(room, room_after_moving);
    const size_t last_used = excess(view->used + room, part_of(room + gain, room_after_moving));
    return pace_of(view, bytes * MOVE_COST, first_used, last_used, room + gain);
}

/* Above 0 if the heap is ahead of the work; 1 if it is by the whole tolerance, or has no room. */
static double lag_of(const struct pace *pace, const struct pacing_progress *progress)
{
    const double first = (double)pace->first_used, last = (double)pace->last_used;
    const double done = (double)progress->done / (double)pace->work;
    const double expected = first + (last - first) * (done < 1 ? done : 1);
    const double tolerance =
        (double)pace->tolerance + (last > expected ? last - expected : 0) * early_tolerance;
    const double ahead = ((double)progress->used - expected) / tolerance;
    const double cramped =
        1 - (double)progress->room / (double)part_of(progress->capacity, cramped_room);
    return ahead > cramped ? ahead : cramped;
}

static uint64_t help_due(const struct pace *pace, const struct pacing_progress *progress)
{
    const double lag = lag_of(pace, progress);
    if (lag <= 0)
        return 0;
    const double steady = steady_help * (double)min_size(progress->ran_ns, LONGEST_RUN_NS);
    const double urgent =
        SLICE_NS * lag * lag * lag * (double)divide_up(progress->allocated, SLICE_BYTES);
    return steady + urgent < LONGEST_SLICE_NS ? (uint64_t)(steady + urgent) : LONGEST_SLICE_NS;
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
                                     .help_due = help_due};
