/* Sizes and collects the young generations. young.h gives the sources and the invariants.
   The exact value of a constant is a matter of judgement, unless its comment derives it. */
#include "policies/young.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"

/* Sizes of generations. */

/* Of the limit: an "auto" size under the static policy. Most of the heap is left to the oldest. */
static const struct fraction static_size = {1, 10};
/* Of the limit: the most that a set size gets while the limit is below the capacity. The setting
   was chosen for heap.max, and could take all of a heap that is still small. */
static const struct fraction largest_set_size = {1, 4};
/* Of what is free: Appel's nursery. The other half is its copy reserve. */
static const struct fraction appel_size = {1, 2};
/* An adaptive middle generation, of the pause budget. It is collected a half at a time unless its
   settings say otherwise, and that half then fits the budget even if it all survives. */
static const struct fraction middle_size_with_pause_target = {2, 1};
/* The same with no pause target, of the batch. It holds only survivors, so it can be smaller. */
static const struct fraction middle_size_for_throughput = {1, 4};

/* Of an older-first generation whose increment is "auto": what it keeps back. An adaptive nursery
   keeps less, because its size is fitted as a batch and what it keeps comes out of that. */
static const struct fraction kept_by_default = {1, 2};
static const struct fraction kept_by_adaptive_nursery = {1, 4};

/* Room. */

/* Of a batch: the room for it and for its copy reserve, since it may all survive. */
static const struct fraction batch_with_reserve = {2, 1};
/* Of the room: the largest batch that fits beside its copy reserve. It is a little under half,
   because copies waste the ends of windows. */
static const struct fraction largest_copied_batch = {15, 32};
/* Of the limit: how far a nursery that shrinks to fit may do so before the oldest generation is
   collected. Smaller batches make young collections too frequent. */
static const struct fraction least_shrunk_batch = {1, 16};
/* Of the limit: the same bound during a cycle, which is paced to use up the room. A smaller batch
   would only make more of itself old. */
static const struct fraction least_batch_in_a_cycle = {1, 128};
/* Of the limit: the same bound for Appel's nursery, as room for the batch and its reserve. */
static const struct fraction least_appel_room = {1, 8};
/* Windows: a margin for those that allocation and copying leave partly filled. */
enum {
    SPARE_WINDOWS = 2
};

/* Of the allowance: what the young generations must hold to be promoted in place. Promotion wastes
   the rest of a window, which adds up while most of each batch goes in holes. */
static const struct fraction least_promotion = {1, 2};

/* What the last batch must have left for the next to be copied by the workers. Waking them takes
   tens of microseconds, and each leaves a window partly filled. In a cycle, their processors are
   the marker's. */
enum {
    LEAST_SHARED_BYTES = 1 << 20,
    LEAST_SHARED_WINDOWS = 16
};

static size_t young_generation_count(const elder_view *view)
{
    return view->generation_count - 1;
}

static size_t bytes_in(const elder_view *view, size_t generation)
{
    return view->generations[generation]->windows * view->window;
}

void young_observe(struct young *young, const elder_view *view, bool new_trace)
{
    young->has_turned_over = young->has_turned_over && !new_trace;
    if (view->occasion == ELDER_OCCASION_START)
        nursery_model_start(&young->model, view);
    /* A host asks for a collection where its program changes phase, so the next batch is examined.
     */
    if (view->occasion == ELDER_OCCASION_COLLECTED)
        young->model.batches_to_skip = young->shapes.batches_left = 0;
    if (new_trace)
        shape_model_traced(&young->shapes, view, young->model.useless_streak != 0);
    if (view->occasion == ELDER_OCCASION_ALLOWANCE && view->step == 0 && young->allowance != 0)
        young->elsewhere = young_skips_copying(young)
                               ? 0
                               : (double)excess(young->allowance + young->held, bytes_in(view, 0)) /
                                     (double)(young->allowance + young->held);
    const bool copied_batch = young->collected_batch && view->last.action == ELDER_ACTION_COPY;
    young->collected_batch = false;
    if (young->adapts && copied_batch && view->last.examined != 0) {
        young->survived = view->last.survived;
        nursery_model_copied(&young->model, view, young->allowance);
        if (shape_model_copied(&young->shapes, view, young->pretenures))
            young->model.useless_streak = young->model.batches_to_skip = 0;
    }
}

bool young_skips_copying(const struct young *young)
{
    return young->model.batches_to_skip != 0;
}

static size_t adaptive_size(const struct nursery_model *model, const elder_view *view,
                            size_t generation)
{
    if (generation == 0)
        return nursery_model_batch(model, view);
    if (view->pause_target_ns == 0)
        return part_of(model->batch, middle_size_for_throughput);
    return part_of((size_t)nursery_model_pause_budget(model, view), middle_size_with_pause_target);
}

/* The size at which a generation is due for collection: at least a window. */
static size_t size_of(const struct settings *settings, const struct young *young,
                      const elder_view *view, size_t generation, size_t limit)
{
    const size_t set = view->generations[generation]->size;
    size_t size;
    if (set != 0)
        size = limit < view->capacity ? min_size(set, part_of(limit, largest_set_size)) : set;
    else if (settings->generations[generation].appel)
        size = part_of(excess(limit, view->used) + bytes_in(view, 0), appel_size);
    else if (young->adapts)
        size = adaptive_size(&young->model, view, generation);
    else
        size = part_of(limit, static_size);
    return max_size(size, view->window);
}

/* How many of `size` bytes a generation keeps back, as too young to have died. */
static size_t kept_of(const struct young *young, const elder_view *view, size_t generation,
                      size_t size)
{
    const elder_generation_view *const own = view->generations[generation];
    if (own->discipline == ELDER_WHOLE)
        return 0;
    /* A set size may have been scaled down, and its increment then is too. */
    if (own->increment != 0 && own->size != 0)
        return share_of(size, (double)excess(own->size, own->increment) / (double)own->size);
    if (own->increment != 0)
        return excess(size, own->increment);
    if (young->adapts && generation == 0)
        return part_of(size, kept_by_adaptive_nursery);
    return part_of(size, kept_by_default);
}

static void condemn_all(const elder_view *view, elder_plan *plan)
{
    for (size_t i = 0; i < young_generation_count(view); i++)
        plan->condemn[i] = SIZE_MAX;
}

/* Condemns what each generation that is due does not keep back. False if none is due. */
static bool condemn_due(const struct settings *settings, const struct young *young,
                        const elder_view *view, size_t limit, bool nursery_due, elder_plan *plan)
{
    bool any = false;
    for (size_t i = 0; i < young_generation_count(view); i++) {
        const size_t size = size_of(settings, young, view, i, limit);
        const size_t bytes = bytes_in(view, i);
        const bool due = i == 0 ? nursery_due : bytes >= size;
        if (!due)
            continue;
        const size_t kept = kept_of(young, view, i, min_size(size, bytes));
        plan->condemn[i] = divide_up(bytes - kept, view->window);
        any = true;
    }
    return any;
}

/* A young large object counts as one window. */
static bool is_worth_promoting(const struct young *young, const elder_view *view)
{
    size_t windows = view->young_large;
    for (size_t i = 0; i < young_generation_count(view); i++)
        windows += view->generations[i]->windows;
    return windows > 1 && windows * view->window >= part_of(young->allowance, least_promotion);
}

static enum elder_action choose(const struct settings *settings, struct young *young,
                                const elder_view *view, size_t limit, elder_plan *plan)
{
    /* The timer asks only for a trace. A cycle would take young garbage for roots, so that is made
       old; a marking in a pause needs nothing. */
    if (view->occasion == ELDER_OCCASION_TIMER) {
        condemn_all(view, plan);
        return view->can_cycle ? ELDER_ACTION_PROMOTE : ELDER_ACTION_RESUME;
    }
    const bool nursery_due = view->occasion != ELDER_OCCASION_COLLECTED;
    if (nursery_due && young_skips_copying(young)) {
        young->model.batches_to_skip--;
        condemn_all(view, plan);
        if (view->occasion == ELDER_OCCASION_ALLOWANCE && !is_worth_promoting(young, view))
            return ELDER_ACTION_RESUME;
        return ELDER_ACTION_PROMOTE;
    }
    /* When room is short, or the dead may own external memory, nothing is kept back. */
    if (view->occasion == ELDER_OCCASION_NO_ROOM || view->occasion == ELDER_OCCASION_EXTERNAL) {
        condemn_all(view, plan);
        return ELDER_ACTION_COPY;
    }
    if (condemn_due(settings, young, view, limit, nursery_due, plan))
        return ELDER_ACTION_COPY;
    return ELDER_ACTION_RESUME;
}

bool young_plan(const struct settings *settings, struct young *young, const elder_view *view,
                size_t limit, elder_plan *plan)
{
    if (view->step != 0 || young_generation_count(view) == 0)
        return false;
    plan->action = choose(settings, young, view, limit, plan);
    if (plan->action == ELDER_ACTION_RESUME)
        return false;
    young->collected_batch = view->occasion == ELDER_OCCASION_ALLOWANCE;
    plan->parallel =
        young->adapts && !view->cycling &&
        young->survived >= max_size(LEAST_SHARED_BYTES, LEAST_SHARED_WINDOWS * view->window);
    young->has_turned_over =
        young->has_turned_over || plan->condemn[young_generation_count(view) - 1] != 0;
    return true;
}

void young_plan_before_cycle(struct young *young, const elder_view *view, elder_plan *plan)
{
    size_t middle = 0;
    for (size_t i = 1; i < young_generation_count(view); i++)
        middle += bytes_in(view, i);
    if (!young->adapts || young->has_turned_over || middle == 0)
        return;
    young->has_turned_over = true;
    condemn_all(view, plan);
    plan->action = ELDER_ACTION_PROMOTE;
}

size_t young_room_needed(const struct settings *settings, const struct young *young,
                         const elder_view *view, size_t limit)
{
    if (young_generation_count(view) == 0)
        return 0;
    const bool appel = settings->generations[0].appel;
    const bool shrinks_to_fit = appel || (young->adapts && view->generations[0]->size == 0);
    const size_t size = size_of(settings, young, view, 0, limit);
    const size_t batch = shrinks_to_fit ? min_size(size, part_of(limit, least_shrunk_batch))
                                        : size - kept_of(young, view, 0, size);
    size_t room = part_of(batch, batch_with_reserve);
    if (appel)
        room = max_size(room, part_of(limit, least_appel_room));
    return room + SPARE_WINDOWS * view->window;
}

static size_t largest_batch_that_fits(const struct young *young, const elder_view *view,
                                      size_t limit)
{
    /* A cycle runs under the limit that was planned for it, which may be higher. */
    const size_t ceiling = view->cycling ? view->limit : limit;
    const size_t room = excess(ceiling, view->used + SPARE_WINDOWS * view->window);
    /* A batch that is not copied needs no reserve, and can go in holes. */
    if (young_skips_copying(young))
        return room;
    return max_size(part_of(excess(room, view->holes), largest_copied_batch),
                    view->cycling ? part_of(limit, least_batch_in_a_cycle) : 0);
}

size_t young_allowance(const struct settings *settings, struct young *young, const elder_view *view,
                       size_t limit)
{
    const size_t size = size_of(settings, young, view, 0, limit);
    const size_t held = min_size(bytes_in(view, 0), kept_of(young, view, 0, size));
    const size_t batch = min_size(size - held, largest_batch_that_fits(young, view, limit));
    young->allowance = max_size(batch - batch % view->window, view->window);
    young->held = bytes_in(view, 0);
    return young->allowance;
}

void young_plan_increments(const struct settings *settings, const struct young *young,
                           const elder_view *view, size_t limit, elder_plan *plan)
{
    for (size_t i = 0; i < young_generation_count(view); i++) {
        const size_t size = size_of(settings, young, view, i, limit);
        const size_t due =
            i == 0 ? young->held + share_of(young->allowance, 1 - young->elsewhere) : size;
        plan->increments[i] =
            divide_up(due - kept_of(young, view, i, min_size(size, due)), view->window);
    }
}
