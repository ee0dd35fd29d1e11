/* When to trace a heap that has room. staleness.h gives the rules.
   The exact value of a constant is a matter of judgement, unless its comment derives it. */
#include "policies/staleness.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"
#include "policies/rules.h"

/* Doublings of the wait for the timer's next trace. With the default period it reaches two minutes.
 */
enum {
    MOST_BACKOFF = 5
};
/* Of the last trace's duration: the least wait for a trace that time alone brings, however short
   the timer. */
static const struct fraction least_wait = {8, 1};
/* Of what is used: the allocation that brings a trace, before any back-off. Marking is faster than
   allocating, so this costs a few percent of the time at most. */
static const struct fraction stale_allocation = {8, 1};
/* Doublings of that. */
enum {
    MOST_ALLOCATION_BACKOFF = 2
};
/* Of what is used. A program is quiet if it allocates less than the first in a period of the timer,
   and has been busy if it has allocated more than the second since the timer's last trace. */
static const struct fraction quiet_allocation = {1, 16};
static const struct fraction busy_allocation = {1, 8};
/* Of what was retained before: a trace that leaves more has freed little. */
static const struct fraction fruitless_survival = {3, 4};

void staleness_observe(struct staleness *staleness, const elder_view *view, bool new_trace)
{
    if (!new_trace && view->occasion != ELDER_OCCASION_START)
        return;
    staleness->traced_at_ns = view->now_ns;
    staleness->at_trace = view->allocated;
    if (staleness->retained == 0)
        return;
    const bool fruitless = view->retained > part_of(staleness->retained, fruitless_survival);
    staleness->backoff = fruitless ? (unsigned)min_size(staleness->backoff + 1, MOST_BACKOFF) : 0;
    staleness->retained = 0;
}

/* Any other heap has nothing worth giving back. */
static bool is_large(const struct settings *settings, const elder_view *view)
{
    return settings->heap.sizing == SIZING_ADAPTIVE && settings->mark.when != MARK_NEVER &&
           view->used > settings->heap.min && standard_retention.is_large(view->used);
}

/* A heap that has been given its size is left to the timer. */
static bool has_allocated_much(const struct settings *settings, const struct staleness *staleness,
                               const elder_view *view)
{
    if (settings->heap.max_is_given && view->limit == view->capacity)
        return false;
    return excess(view->allocated, staleness->at_trace) >=
           part_of(view->used, stale_allocation)
               << min_size(staleness->backoff, MOST_ALLOCATION_BACKOFF);
}

static bool has_gone_quiet(const struct staleness *staleness, const elder_view *view)
{
    return excess(view->allocated, staleness->at_tick) < part_of(view->used, quiet_allocation) &&
           excess(view->allocated, staleness->at_timed_trace) >=
               part_of(view->used, busy_allocation);
}

static bool is_timed_trace_due(const struct settings *settings, struct staleness *staleness,
                               const elder_view *view)
{
    const uint64_t wait_ns = max_size(settings->heap.timer_ns << staleness->backoff,
                                      part_of(view->trace_ns, least_wait));
    const bool due =
        has_gone_quiet(staleness, view) || view->now_ns - staleness->traced_at_ns >= wait_ns;
    staleness->at_tick = view->allocated;
    if (due)
        staleness->at_timed_trace = view->allocated;
    return due;
}

bool staleness_plan(const struct settings *settings, struct staleness *staleness,
                    const elder_view *view, elder_plan *plan)
{
    const bool ticks = view->occasion == ELDER_OCCASION_TIMER;
    if (!is_large(settings, view)) {
        /* The timer is stopped only when it ticks, so that a heap near the bound does not keep
           starting it. */
        if (ticks)
            plan->timer_ns = 0;
        plan->rest = ticks;
        return false;
    }
    plan->timer_ns = settings->heap.timer_ns;
    if (view->cycling)
        return false;
    const bool due = ticks ? is_timed_trace_due(settings, staleness, view)
                           : has_allocated_much(settings, staleness, view);
    if (due)
        staleness->retained = max_size(view->retained, 1);
    plan->rest = ticks && due;
    return due;
}
