/* When holes count as room. hole_policy.h gives the source and the invariant.
   The fractions here are margins, whose exact values are a matter of judgement. */
#include "policies/hole_policy.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"

/* Of the limit less what is live: kept in whole windows, for what cannot go in a hole. It is the
 * first, and as much again as there are large objects, up to the second. */
static const struct fraction least_whole_reserve = {1, 32}, most_whole_reserve = {1, 10};

/* Of that reserve. If a marking leaves less in whole windows, no hole counts as room, which invites
   a compaction. A concurrent one needs room to run in, so it is invited sooner. */
static const struct fraction least_reserve_in_pauses = {1, 4};
static const struct fraction least_reserve_with_cycles = {1, 2};

/* Of the sums of samples: what each trace keeps. It finds new holes, so old samples say less. */
static const struct fraction history_kept = {1, 2};

void hole_policy_choose_use(const struct settings *settings, struct hole_policy *policy,
                            const elder_view *view, bool most_survive)
{
    policy->use = HOLES_UNUSED;
    if (!settings->pretenure || !view->can_fill_holes)
        return;
    /* Survivors take holes only to put off a concurrent compaction, which costs several markings.
       One in a pause is cheap, and leaves them closer together than holes do. */
    if (most_survive || view->generation_count == 1)
        policy->use = HOLES_FOR_PRETENURING;
    else if (view->pause_target_ns != 0 || settings->compactor.never_moves)
        policy->use = HOLES_FOR_SURVIVORS;
}

static void take_sample(struct hole_policy *policy, const elder_view *view)
{
    const size_t windows = view->generations[view->generation_count - 1]->windows;
    const size_t old_bytes = windows * view->window + view->large;
    if (view->holes != 0 && policy->holes != 0) {
        policy->spilled += excess(old_bytes, policy->old_bytes);
        policy->filled += excess(policy->holes, view->holes);
    }
    policy->old_bytes = old_bytes;
    policy->holes = view->holes;
}

void hole_policy_observe(struct hole_policy *policy, const elder_view *view, bool new_trace)
{
    if (new_trace) {
        policy->spilled = part_of(policy->spilled, history_kept);
        policy->filled = part_of(policy->filled, history_kept);
    }
    /* A pause's first action is its young collection, if it has one. */
    if (view->step == 1)
        take_sample(policy, view);
}

size_t hole_policy_reserve(const struct hole_policy *policy, const elder_view *view, size_t limit)
{
    if (policy->use == HOLES_UNUSED)
        return 0;
    const size_t room = excess(limit, view->live);
    return min_size(part_of(room, least_whole_reserve) + view->large,
                    part_of(room, most_whole_reserve));
}

static size_t least_whole_room(const struct hole_policy *policy, const elder_view *view,
                               size_t limit)
{
    const size_t reserve = hole_policy_reserve(policy, view, limit);
    if (view->can_cycle)
        return part_of(reserve, least_reserve_with_cycles);
    return part_of(reserve, least_reserve_in_pauses);
}

/* The holes that survivors will fill before they have spilled into all of `whole_room`, going by
   the samples. A window is added to both sums, so the ratio is 1 until there are samples. */
static size_t holes_within_reach(const struct hole_policy *policy, const elder_view *view,
                                 size_t whole_room)
{
    const double reach = (double)whole_room * (double)(policy->filled + view->window) /
                         (double)(policy->spilled + view->window);
    return reach < (double)view->holes ? (size_t)reach : view->holes;
}

size_t hole_policy_room(const struct hole_policy *policy, const elder_view *view, size_t limit,
                        bool new_trace)
{
    if (policy->use == HOLES_UNUSED || view->occasion == ELDER_OCCASION_NO_ROOM)
        return 0;
    const size_t whole_room = excess(limit, view->used + view->request);
    if (new_trace && whole_room < least_whole_room(policy, view, limit))
        return 0;
    if (policy->use == HOLES_FOR_PRETENURING)
        return view->holes;
    return holes_within_reach(policy, view, whole_room);
}
