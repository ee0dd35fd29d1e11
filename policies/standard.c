/* A pause collects the young generations, then whatever the oldest needs, then sizes what comes
   next. */
#include "policies/standard.h"

#include "framework/base/bits.h"
#include "policies/hole_policy.h"
#include "policies/oldest.h"
#include "policies/sizing.h"
#include "policies/young.h"

enum {
    /* While a cycle runs, a heap that has not reached heap.max may grow by this much, or double:
       that is better than making mutators help. */
    CYCLE_OVERSTEP = 64 << 20,
};

struct standard {
    struct sizing sizing;
    struct young young;
    struct oldest oldest;
    struct hole_policy holes;
    uint64_t traces; /* seen */
};

static void resize(const struct settings *settings, struct standard *state, const elder_view *view,
                   size_t used)
{
    sizing_set_limit(settings, &state->sizing, view, used);
    state->oldest.room_after_trace = excess(state->sizing.limit, used);
    nursery_model_traced(&state->young.model, view, state->oldest.room_after_trace);
}

static void observe(const struct settings *settings, struct standard *state, const elder_view *view)
{
    struct oldest *const oldest = &state->oldest;
    sizing_observe(settings, &state->sizing, view);
    young_observe(&state->young, view);
    if (view->occasion == ELDER_OCCASION_START)
        oldest->room_after_trace = state->sizing.limit;
    if (view->step == 0) {
        oldest->traced = oldest->incremented = false;
        oldest->increments = oldest->poor_increments = 0;
    }
    const bool new_trace = state->traces != view->traces;
    if (new_trace) {
        state->traces = view->traces;
        sizing_traced(&state->sizing, view);
        oldest->round = view->generations[view->generation_count - 1]->windows;
        oldest->traced =
            oldest->traced || view->step != 0 || view->occasion == ELDER_OCCASION_COLLECTED;
    }
    const bool compacted =
        view->last.action == ELDER_ACTION_COMPACT || view->last.action == ELDER_ACTION_COPY_ALL;
    if (view->step != 0 && compacted)
        oldest->traced = true;
    if (new_trace || (view->step != 0 && compacted))
        resize(settings, state, view, view->used);
}

static size_t allowance_of(const struct settings *settings, struct standard *state,
                           const elder_view *view, size_t limit)
{
    const size_t reserve = oldest_reserve(settings, view, limit);
    const size_t room = excess(limit, view->used);
    /* Once the reserve cannot be had, the compactor will serve instead. */
    const size_t usable = room > reserve + limit / 64 && !view->cycling ? limit - reserve : limit;
    if (view->generation_count != 1)
        return young_allowance(settings, &state->young, view,
                               usable - (young_skips_copying(&state->young)
                                             ? hole_policy_reserve(&state->holes, view, usable)
                                             : 0));
    const size_t allowance = excess(usable, view->used);
    return max_size(view->can_cycle ? min_size(allowance, limit / 16) : allowance, view->window);
}

static void decide(const struct settings *settings, struct standard *state, const elder_view *view,
                   elder_plan *plan)
{
    observe(settings, state, view);
    const size_t limit = state->sizing.limit;
    if (view->occasion == ELDER_OCCASION_MARKED) {
        plan->action = oldest_after_cycle(settings, &state->oldest, view, limit);
        if (plan->action != ELDER_ACTION_RESUME)
            resize(settings, state, view, excess(view->used, view->fragmented));
        else
            plan->limit = limit;
        return;
    }
    const size_t young_room = max_size(young_room_needed(settings, &state->young, view, limit),
                                       hole_policy_reserve(&state->holes, view, limit));
    const bool acts = view->occasion != ELDER_OCCASION_START &&
                      (young_plan(settings, &state->young, view, limit, plan) ||
                       oldest_plan(settings, &state->oldest, view, limit, young_room, plan));
    if (plan->action == ELDER_ACTION_COPY || plan->action == ELDER_ACTION_PROMOTE ||
        plan->action == ELDER_ACTION_MARK)
        state->oldest.collections++;
    if (plan->action == ELDER_ACTION_CYCLE)
        plan->limit = clamp_size(view->used + max_size(view->used, CYCLE_OVERSTEP), limit,
                                 view->capacity - hole_policy_reserve(&state->holes, view, limit));
    else if (!view->cycling)
        plan->limit = limit;
    if (!acts)
        plan->allowance = allowance_of(settings, state, view, limit);
}

static void decide_statically(const void *context, void *state, const elder_view *view,
                              elder_plan *plan)
{
    decide(context, state, view, plan);
}

static void decide_adaptively(const void *context, void *state, const elder_view *view,
                              elder_plan *plan)
{
    const struct settings *const settings = context;
    struct standard *const standard = state;
    struct hole_policy *const holes = &standard->holes;
    standard->young.adapts = standard->oldest.adapts = true;
    const bool traced = standard->traces != view->traces;
    hole_policy_choose_use(settings, holes, view, standard->young.model.useless_streak != 0);
    hole_policy_observe(holes, view, traced);
    standard->oldest.pretenures = holes->use == HOLES_FOR_PRETENURING;

    elder_view seen = *view;
    seen.holes = hole_policy_room(holes, view, standard->sizing.limit, traced);
    seen.used -= seen.holes;
    seen.fragmented = excess(seen.fragmented, seen.holes);
    decide(settings, standard, &seen, plan);
    plan->pretenure = settings->pretenure && young_skips_copying(&standard->young);
    plan->refill = holes->use != HOLES_UNUSED;
    plan->eager = true;
}

const elder_policy static_policy = {.size = sizeof(elder_policy),
                                    .name = "static",
                                    .state_size = sizeof(struct standard),
                                    .decide = decide_statically};

const elder_policy adaptive_policy = {.size = sizeof(elder_policy),
                                      .name = "adaptive",
                                      .state_size = sizeof(struct standard),
                                      .decide = decide_adaptively};
