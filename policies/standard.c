/* Puts the built-in policies together from their parts. A pause collects the young generations,
   then does what the oldest needs, then grants the next allowance. A plan depends only on the
   settings and on the views so far, so a policy can be run without a heap. */
#include "policies/standard.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"
#include "policies/hole_policy.h"
#include "policies/oldest.h"
#include "policies/sizing.h"
#include "policies/staleness.h"
#include "policies/young.h"

/* These are margins, whose exact values are a matter of judgement. */

/* Of the limit: the least room beside the oldest generation's copy reserve. With less, mutators get
   the reserve too, and the compactor collects instead. It avoids a run of tiny allowances. */
static const struct fraction least_room_beside_reserve = {1, 64};
/* Of the limit: the largest allowance in a heap that has cycles and one generation. No young
   collections consult the policy there, and it must be asked often to start a cycle in time. */
static const struct fraction cycle_polling_allowance = {1, 64};

/* Of the large objects' bytes, and at most of the capacity less what is live: kept free below the
 * capacity. First fit leaves warm pages that no request fits. With no room for those, each run
 * would be paid for by giving other pages back, and then faulted in. */
static const struct fraction first_fit_waste = {1, 8};
static const struct fraction most_first_fit_waste = {1, 6};

/* Of the pause target and the roots' fixed cost: the backlog that is a burst. Promoting instead
 * makes garbage old, so it is kept for what would be far over the target. */
static const struct fraction most_backlog = {4, 1};

struct standard {
    struct sizing sizing;
    struct young young;
    struct oldest oldest;
    struct hole_policy holes;
    struct staleness staleness;
    bool has_new_target;
    uint64_t traces_seen;
};

static bool is_new_trace(const struct standard *state, const elder_view *view)
{
    return state->traces_seen != view->traces;
}

/* Sets the limit for a heap that has come down to `used`, and tells the parts the room in it. */
static void resize(const struct settings *settings, struct standard *state, const elder_view *view,
                   size_t used)
{
    sizing_set_limit(settings, &state->sizing, view, used);
    const size_t room = excess(state->sizing.limit, used);
    state->oldest.room_after_trace = room;
    nursery_model_traced(&state->young.model, view, room);
}

/* What needs the view as it came. Returns whether a trace has finished since the last time. */
static bool observe_sizes(const struct settings *settings, struct standard *state,
                          const elder_view *view)
{
    const bool new_trace = is_new_trace(state, view);
    state->has_new_target = sizing_observe(settings, &state->sizing, view, new_trace);
    return new_trace;
}

static void observe(const struct settings *settings, struct standard *state, const elder_view *view)
{
    young_observe(&state->young, view, is_new_trace(state, view));
    oldest_observe(settings, &state->oldest, view, is_new_trace(state, view));
    state->oldest.grew_fast = state->sizing.grew_fast;
    state->traces_seen = view->traces;
    if (state->has_new_target || follows_full_collection(view))
        resize(settings, state, view, view->used - oldest_freed_by_increments(settings, view));
}

/* The limit less the oldest generation's copy reserve, while that is needed and can be had. */
static size_t usable_limit(const struct settings *settings, const elder_view *view, size_t limit)
{
    const size_t reserve = oldest_reserve(settings, view, limit);
    const size_t room = excess(limit, view->used);
    if (view->cycling || room <= reserve + part_of(limit, least_room_beside_reserve))
        return limit;
    return limit - reserve;
}

static size_t grant_allowance(const struct settings *settings, struct standard *state,
                              const elder_view *view, size_t limit)
{
    size_t usable = usable_limit(settings, view, limit);
    if (view->generation_count == 1) {
        size_t allowance = excess(usable, view->used);
        if (view->can_cycle)
            allowance = min_size(allowance, part_of(limit, cycle_polling_allowance));
        return max_size(allowance, view->window);
    }
    /* A batch that is not copied could take all of the room, whole windows included. */
    if (young_skips_copying(&state->young))
        usable -= hole_policy_reserve(&state->holes, view, usable);
    return young_allowance(settings, &state->young, view, usable);
}

static void plan_batch(const struct settings *settings, struct standard *state,
                       const elder_view *view, size_t limit, elder_plan *plan)
{
    plan->allowance = grant_allowance(settings, state, view, limit);
    young_plan_increments(settings, &state->young, view, limit, plan);
    plan->increments[view->generation_count - 1] = older_first_increment(view, limit);
}

/* A cycle is paced to leave the hole policy's reserve. */
static size_t limit_during_cycle(const struct standard *state, const elder_view *view, size_t limit)
{
    return min_size(limit, view->capacity - hole_policy_reserve(&state->holes, view, limit));
}

/* False if no collection is due. */
static bool plan_collection(const struct settings *settings, struct standard *state,
                            const elder_view *view, size_t limit, elder_plan *plan)
{
    if (view->occasion == ELDER_OCCASION_START)
        return false;
    if (young_plan(settings, &state->young, view, limit, plan))
        return true;
    const size_t young_room = max_size(young_room_needed(settings, &state->young, view, limit),
                                       hole_policy_reserve(&state->holes, view, limit));
    if (!oldest_plan(settings, &state->oldest, view, limit, state->holes.use, young_room, plan))
        return false;
    if (plan->action == ELDER_ACTION_CYCLE)
        young_plan_before_cycle(&state->young, view, plan);
    return true;
}

static void decide_in_pause(const struct settings *settings, struct standard *state,
                            const elder_view *view, elder_plan *plan)
{
    const size_t limit = state->sizing.limit;
    if (plan_collection(settings, state, view, limit, plan))
        oldest_count_action(&state->oldest, plan->action);
    else
        plan_batch(settings, state, view, limit, plan);
    /* A cycle keeps the limit that it started with. */
    if (plan->action == ELDER_ACTION_CYCLE)
        plan->limit = limit_during_cycle(state, view, limit);
    else if (!view->cycling)
        plan->limit = limit;
}

static void decide_after_cycle(const struct settings *settings, struct standard *state,
                               const elder_view *view, elder_plan *plan)
{
    const size_t gain =
        oldest_after_cycle(settings, &state->oldest, view, &state->sizing, state->holes.use, plan);
    /* A compaction with no candidates may wait for another marking, which needs its room. */
    if (plan->action == ELDER_ACTION_RESUME ||
        (plan->action == ELDER_ACTION_CYCLE && !view->has_candidates &&
         settings_bounds_flips(settings)))
        plan->limit = state->sizing.limit;
    if (plan->action != ELDER_ACTION_RESUME) /* for what the compaction will leave */
        resize(settings, state, view, excess(view->used, gain));
    plan->final_limit = state->sizing.limit;
}

static void decide(const struct settings *settings, struct standard *state, const elder_view *view,
                   elder_plan *plan)
{
    observe(settings, state, view);
    if (view->occasion == ELDER_OCCASION_MARKED)
        decide_after_cycle(settings, state, view, plan);
    else
        decide_in_pause(settings, state, view, plan);
    plan->nominates = oldest_expects_compaction(settings, &state->oldest);
}

/* The view in which the gaps among pinned objects are free. They serve only some requests, so they
   count only as far as the capacity could make up for them. */
static elder_view with_gaps_as_room(const struct standard *state, const elder_view *view)
{
    elder_view adjusted = *view;
    adjusted.used -= min_size(view->gaps, excess(view->capacity, state->sizing.target));
    return adjusted;
}

static void allow_for_first_fit(const struct standard *state, elder_view *view)
{
    const size_t waste =
        min_size(part_of(view->large, first_fit_waste),
                 part_of(excess(view->capacity, view->live), most_first_fit_waste));
    view->used =
        min_size(view->used + excess(state->sizing.limit + waste, view->capacity), view->capacity);
}

static void decide_statically(const void *context, void *memory, const elder_view *view,
                              elder_plan *plan)
{
    (void)observe_sizes(context, memory, view);
    const elder_view adjusted = with_gaps_as_room(memory, view);
    decide(context, memory, &adjusted, plan);
}

/* Makes `holes` bytes of holes free in the view, and the rest only fragmentation. */
static void count_holes_as_room(elder_view *view, size_t holes)
{
    view->holes = holes;
    view->used -= holes;
    view->fragmented = excess(view->fragmented, holes);
}

/* Returns false if that is all there is to do. */
static bool plan_for_staleness(const struct settings *settings, struct standard *state,
                               const elder_view *view, elder_plan *plan)
{
    staleness_observe(&state->staleness, view, is_new_trace(state, view));
    if (view->step != 0 || view->occasion == ELDER_OCCASION_MARKED)
        return true;
    state->oldest.is_stale = staleness_plan(settings, &state->staleness, view, plan);
    return view->occasion != ELDER_OCCASION_TIMER || state->oldest.is_stale;
}

static void decide_adaptively(const void *context, void *memory, const elder_view *view,
                              elder_plan *plan)
{
    const struct settings *const settings = context;
    struct standard *const state = memory;
    struct hole_policy *const holes = &state->holes;
    state->young.adapts = state->oldest.adapts = true;
    state->young.pretenures = settings->pretenure;

    if (!plan_for_staleness(settings, state, view, plan))
        return;

    const bool new_trace = observe_sizes(settings, state, view);
    hole_policy_choose_use(settings, holes, view,
                           state->young.model.useless_streak != 0 ||
                               state->young.shapes.streak > 1);
    hole_policy_observe(holes, view, new_trace);
    elder_view adjusted = with_gaps_as_room(state, view);
    allow_for_first_fit(state, &adjusted);
    /* After a trace, holes are room only in a heap that is within its target. */
    const size_t limit = new_trace ? state->sizing.target : state->sizing.limit;
    count_holes_as_room(&adjusted, hole_policy_room(holes, &adjusted, limit, new_trace));

    decide(settings, state, &adjusted, plan);
    plan->tenure = young_skips_copying(&state->young);
    plan->pretenure = settings->pretenure && (plan->tenure || view->generation_count == 1);
    shape_model_plan(&state->young.shapes, plan);
    plan->refill = holes->use != HOLES_UNUSED;
    /* What an old object holds would survive the middle generations too. */
    plan->eager = true;
    if (view->pause_target_ns != 0)
        plan->most_backlog_ns =
            part_of(max_size(view->pause_target_ns, state->young.model.fixed_ns), most_backlog);
}

const elder_policy static_policy = {.size = sizeof(elder_policy),
                                    .name = "static",
                                    .state_size = sizeof(struct standard),
                                    .decide = decide_statically};

const elder_policy adaptive_policy = {.size = sizeof(elder_policy),
                                      .name = "adaptive",
                                      .state_size = sizeof(struct standard),
                                      .decide = decide_adaptively};
