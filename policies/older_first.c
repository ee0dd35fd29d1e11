/* Older-first increments. older_first.h gives the sources and the invariant.
   The exact value of a constant is a matter of judgement, unless its comment derives it. */
#include "policies/older_first.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"

/* Of the limit: an "auto" increment. A larger one needs a longer pause and a larger reserve. */
static const struct fraction auto_increment = {1, 10};
/* Of the limit: the most that a set increment gets while the limit is below the capacity. The
   setting was chosen for heap.max, and could take all of a heap that is still small. */
static const struct fraction largest_increment_in_small_heap = {1, 8};
/* Of the limit: the most that any increment gets, so that its reserve stays under half the heap. */
static const struct fraction largest_increment = {1, 3};
/* Of an increment: its copy reserve. All may survive, and waste an eighth of each new window. */
static const struct fraction increment_reserve = {8, 7};

enum {
    /* Poor increments in one pause before giving up. Long-lived data makes a few in a row, so the
       static policy waits for more than a round of "auto" increments. The adaptive one would rather
       mark than copy live data. */
    STATIC_PATIENCE = 12,
    ADAPTIVE_PATIENCE = 2,
    /* Steps of a pause that no increment may take: for a marking, a full collection and the answer
       that ends the pause, with one to spare. */
    RESERVED_STEPS = 4,
};

static const elder_generation_view *oldest_generation(const elder_view *view)
{
    return view->generations[view->generation_count - 1];
}

void older_first_start_pause(struct older_first *state)
{
    state->awaits_outcome = false;
    state->increments = state->poor_increments = 0;
}

void older_first_start_round(struct older_first *state, const elder_view *view)
{
    state->round = oldest_generation(view)->windows;
}

static bool was_poor(const struct settings *settings, const elder_outcome *outcome)
{
    const size_t freed = excess(outcome->examined, outcome->survived);
    return freed <= share_of(outcome->examined, settings->mark.yield);
}

void older_first_observe(const struct settings *settings, struct older_first *state,
                         const elder_view *view)
{
    if (!state->awaits_outcome)
        return;
    state->awaits_outcome = false;
    state->increments++;
    if (was_poor(settings, &view->last))
        state->poor_increments++;
}

/* In bytes: a whole number of windows. */
static size_t increment_size(const elder_view *view, size_t limit)
{
    size_t bytes = oldest_generation(view)->increment;
    if (bytes == 0)
        bytes = part_of(limit, auto_increment);
    else if (limit < view->capacity)
        bytes = min_size(bytes, part_of(limit, largest_increment_in_small_heap));
    return round_up(clamp_size(bytes, 1, part_of(limit, largest_increment)), view->window);
}

size_t older_first_increment(const elder_view *view, size_t limit)
{
    return increment_size(view, limit) / view->window;
}

size_t older_first_reserve(const elder_view *view, size_t limit)
{
    /* The last window may be nearly empty. */
    return part_of(increment_size(view, limit), increment_reserve) + view->window;
}

bool older_first_is_hopeless(const struct older_first *state, const elder_view *view, bool adapts)
{
    const unsigned patience = adapts ? ADAPTIVE_PATIENCE : STATIC_PATIENCE;
    return state->poor_increments >= patience || view->step >= ELDER_MAX_STEPS - RESERVED_STEPS ||
           oldest_generation(view)->windows == 0;
}

static bool is_occupied(const struct settings *settings, const elder_view *view, size_t limit)
{
    const size_t usable = excess(limit, older_first_reserve(view, limit));
    return view->used > share_of(usable, settings->mark.occupancy);
}

bool older_first_is_marking_due(const struct settings *settings, const struct older_first *state,
                                const elder_view *view, size_t limit)
{
    /* Only a marking can raise the limit, and copying more live data would not make room. */
    if (state->poor_increments != 0 && limit < view->capacity)
        return true;
    switch (settings->mark.when) {
    case MARK_EVERY_ROUND:
        return state->round == 0;
    case MARK_ON_OCCUPANCY:
        /* Room is short whenever this is asked, so one increment gets its chance first. */
        return state->increments != 0 && is_occupied(settings, view, limit);
    case MARK_ON_POOR_YIELD:
        return state->poor_increments != 0;
    case MARK_NEVER:
        break;
    }
    return false;
}

void older_first_condemn(struct older_first *state, const elder_view *view, size_t limit,
                         elder_plan *plan)
{
    const size_t windows = older_first_increment(view, limit);
    plan->condemn[view->generation_count - 1] = windows;
    state->round = excess(state->round, windows);
    state->awaits_outcome = true;
}
