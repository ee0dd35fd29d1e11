#include "policies/young.h"

#include "framework/base/bits.h"

enum {
    FIRST_BATCH = 1 << 20,
    LEAST_BATCH = 4 << 20, /* with no pause target */
    LARGEST_BATCH = 128 << 20,
    TELLING_BATCH = 8 << 20, /* what outlives this is cheaper to mark than to wait for */
    MEASURABLE = 128 << 10,  /* fewer survivors say little about the speed */
    LONGEST_STREAK = 7,      /* so one batch in 128 is always looked at */
};
static const double first_speed = 1.0;
static const double share_of_pause = 0.6;  /* the rest is for roots, and for bad luck */
static const double least_survival = 0.25; /* planned for: a surprise costs four targets at most */
static const double costly_survival = 0.02, cheap_survival = 0.002;
static const double doubtful_survival = 0.25, useless_survival = 0.8;

static size_t bytes_in(const elder_view *view, size_t generation)
{
    return view->generations[generation]->windows * view->window;
}

/* While most of a batch goes in holes, promoting the rest each time would waste a window's end. */
static bool is_worth_promoting(const struct young *young, const elder_view *view)
{
    size_t windows = view->young_large;
    for (size_t i = 0; i + 1 < view->generation_count; i++)
        windows += view->generations[i]->windows;
    return windows > 1 && windows * view->window >= young->allowance / 2;
}

/* What can be copied within the pause target. */
static double pause_budget(const struct young *young, const elder_view *view)
{
    return (double)view->pause_target_ns * share_of_pause * young->speed;
}

static void fit_batch_to_pause(struct young *young, const elder_view *view)
{
    const elder_outcome *const last = &view->last;
    if (last->survived >= MEASURABLE)
        young->speed += ((double)last->survived / (double)(last->ns + 1) - young->speed) / 8;
    /* Quick to believe bad news, slow to believe good. */
    const double survival = (double)last->survived / (double)young->allowance;
    young->survival =
        survival > young->survival ? survival : 0.8 * young->survival + 0.2 * survival;
    const double planned = young->survival > least_survival ? young->survival : least_survival;
    const double batch = pause_budget(young, view) / (planned < 2 ? planned : 2);
    young->batch = batch < LARGEST_BATCH ? (size_t)batch : LARGEST_BATCH;
}

/* A small nursery stays in the cache, and a large one gives objects time to die. */
static void fit_batch_to_survival(struct young *young, double survival)
{
    if (survival > costly_survival)
        young->batch = min_size(2 * max_size(young->allowance, young->batch / 2), LARGEST_BATCH);
    else if (survival < cheap_survival)
        young->batch -= young->batch / 4;
    young->batch = max_size(young->batch, LEAST_BATCH);
}

/* Whether the last collection cost more than it would have to leave its dead to the markings. */
static bool was_useless(const struct young *young, const elder_view *view)
{
    const double survived = (double)view->last.survived, examined = (double)view->last.examined;
    /* The batch was mostly large objects, of which the outcome says nothing. */
    if (view->last.examined < young->allowance / 2)
        return false;
    return survived >= useless_survival * examined ||
           (survived >= doubtful_survival * examined && young->old_cost > 0 &&
            view->pause_target_ns == 0 &&
            (double)view->last.ns > (examined - survived) * young->old_cost);
}

void young_observe(struct young *young, const elder_view *view)
{
    if (view->occasion == ELDER_OCCASION_START) {
        young->speed = first_speed;
        young->survival = 1;
        young->batch = view->pause_target_ns == 0 ? FIRST_BATCH : (size_t)pause_budget(young, view);
    }
    const bool copied = young->collected && view->last.action == ELDER_ACTION_COPY;
    young->collected = false;
    if (!young->adapts || !copied || view->last.examined == 0)
        return;
    const double survival = (double)view->last.survived / (double)view->last.examined;
    bool can_grow = false;
    if (view->pause_target_ns != 0) {
        fit_batch_to_pause(young, view);
    } else {
        can_grow = young->streak == 0 && young->allowance >= young->batch &&
                   young->batch < (survival < useless_survival ? LARGEST_BATCH : TELLING_BATCH);
        fit_batch_to_survival(young, survival);
    }
    /* Copying what all survives is useless: skip it, for longer each time that it proves so. */
    if (!was_useless(young, view) || can_grow)
        young->streak = 0;
    else if (young->streak < LONGEST_STREAK)
        young->streak++;
    if (young->streak != 0 && view->pause_target_ns == 0)
        young->batch = TELLING_BATCH;
    young->unseen = (1U << young->streak) - 1;
}

static size_t size_of(const struct settings *settings, const struct young *young,
                      const elder_view *view, size_t generation, size_t limit)
{
    const size_t set = view->generations[generation]->size;
    size_t size = limit / 10;
    if (set != 0) /* a percentage is of heap.max, which a heap that is still small is far from */
        size = limit < view->capacity ? min_size(set, limit / 4) : set;
    else if (settings->generations[generation].appel)
        size = (excess(limit, view->used) + bytes_in(view, 0)) / 2;
    else if (young->adapts && generation == 0)
        size = young->batch;
    else if (young->adapts)
        size =
            view->pause_target_ns != 0 ? 2 * (size_t)pause_budget(young, view) : young->batch / 4;
    return max_size(size, view->window);
}

/* How many bytes an older-first generation keeps back, as too young to have died. */
static size_t kept_of(const struct young *young, const elder_view *view, size_t generation,
                      size_t size)
{
    const elder_generation_view *const own = view->generations[generation];
    if (own->discipline == ELDER_WHOLE)
        return 0;
    if (own->increment != 0)
        return excess(size, own->increment);
    return young->adapts && generation == 0 ? size / 4 : size / 2;
}

bool young_plan(const struct settings *settings, struct young *young, const elder_view *view,
                size_t limit, elder_plan *plan)
{
    if (view->step != 0 || view->generation_count == 1)
        return false;
    const bool nursery_due = view->occasion != ELDER_OCCASION_COLLECTED;
    const bool unseen = nursery_due && young->unseen != 0;
    /* When room is short, or what dies owns other memory, nothing is kept back. */
    const bool all = unseen || view->occasion == ELDER_OCCASION_NO_ROOM ||
                     view->occasion == ELDER_OCCASION_EXTERNAL;
    bool any = nursery_due;
    for (size_t i = 0; i + 1 < view->generation_count; i++) {
        const size_t size = size_of(settings, young, view, i, limit);
        const size_t bytes = bytes_in(view, i);
        if (!all && (i == 0 ? !nursery_due : bytes < size))
            continue;
        const size_t kept = all ? 0 : kept_of(young, view, i, min_size(size, bytes));
        plan->condemn[i] = all ? SIZE_MAX : divide_up(bytes - kept, view->window);
        any = true;
    }
    young->unseen -= unseen;
    if (!any ||
        (unseen && view->occasion == ELDER_OCCASION_ALLOWANCE && !is_worth_promoting(young, view)))
        return false;
    plan->action = unseen ? ELDER_ACTION_PROMOTE : ELDER_ACTION_COPY;
    young->collected = view->occasion == ELDER_OCCASION_ALLOWANCE;
    return true;
}

size_t young_room_needed(const struct settings *settings, const struct young *young,
                         const elder_view *view, size_t limit)
{
    if (view->generation_count == 1)
        return 0;
    /* A batch, and a reserve for its survivors. A nursery that shrinks to fit does with less. */
    const size_t size = size_of(settings, young, view, 0, limit);
    const bool shrinks =
        settings->generations[0].appel || (young->adapts && view->generations[0]->size == 0);
    const size_t batch =
        shrinks ? min_size(size, limit / 16) : size - kept_of(young, view, 0, size);
    return max_size(2 * batch, settings->generations[0].appel ? limit / 8 : 0) + 2 * view->window;
}

size_t young_allowance(const struct settings *settings, struct young *young, const elder_view *view,
                       size_t limit)
{
    const size_t size = size_of(settings, young, view, 0, limit);
    const size_t held = min_size(bytes_in(view, 0), kept_of(young, view, 0, size));
    /* A cycle needs room to run in, and may overstep a limit that is not the last. */
    const size_t room = excess(view->cycling ? view->limit : limit, view->used + 2 * view->window);
    const size_t fitting = young->unseen != 0 ? room : excess(room, view->holes) / 32 * 15;
    young->allowance = max_size(min_size(size - held, fitting), view->window);
    young->allowance -= young->allowance % view->window;
    return young->allowance;
}
