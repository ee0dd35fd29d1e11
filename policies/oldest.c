#include "policies/oldest.h"

#include "framework/base/bits.h"

/* Poor increments in one pause before giving up on them. Long-lived data makes a few in a row. */
enum {
    PATIENCE = 12,
    ADAPTIVE_PATIENCE = 2,
    LAST_INCREMENT_STEP = ELDER_MAX_STEPS - 4,
};

static const elder_generation_view *generation_of(const elder_view *view)
{
    return view->generations[view->generation_count - 1];
}

static size_t share(size_t bytes, double fraction)
{
    return (size_t)((double)bytes * fraction);
}

static size_t increment_of(const elder_view *view, size_t limit)
{
    const size_t set = generation_of(view)->increment;
    const size_t bytes = set == 0                 ? limit / 10
                         : limit < view->capacity ? min_size(set, limit / 8)
                                                  : set;
    return round_up(clamp_size(bytes, 1, limit / 3), view->window);
}

size_t oldest_reserve(const struct settings *settings, const elder_view *view, size_t limit)
{
    /* Both with room for what the ends of windows waste. */
    if (generation_of(view)->discipline == ELDER_OLDER_FIRST)
        return increment_of(view, limit) / 7 * 8 + view->window;
    if (settings->full.by == FULL_BY_COPYING)
        return excess(limit, view->large) / 15 * 8 + view->window;
    return 0;
}

static enum elder_action full_action(const struct settings *settings, struct oldest *oldest)
{
    oldest->collections = 0;
    return settings->full.by == FULL_BY_COPYING ? ELDER_ACTION_COPY_ALL : ELDER_ACTION_COMPACT;
}

static bool is_full_due(const struct settings *settings, const struct oldest *oldest)
{
    return settings->full.every != 0 && oldest->collections >= settings->full.every;
}

/* Just after a marking. */
static bool is_fragmented(const struct settings *settings, const struct oldest *oldest,
                          const elder_view *view, size_t room)
{
    /* Compacting costs more than the marking did: it should gain a fair part of the room. */
    if (oldest->adapts && view->fragmented < (view->can_cycle ? room : room / 2))
        return false;
    return view->fragmented >=
           max_size(share(view->used, settings->full.fragmentation), view->window);
}

static bool would_gain(const elder_view *view, size_t room)
{
    return view->fragmented >= max_size(room / 2, 2 * view->window);
}

enum elder_action oldest_after_cycle(const struct settings *settings, struct oldest *oldest,
                                     const elder_view *view, size_t limit)
{
    /* As much again as was pretenured during this cycle can be had from the next, unmoved. */
    const size_t room = excess(limit, view->used) + (oldest->pretenures ? view->cycle_growth : 0);
    const bool cramped = generation_of(view)->discipline != ELDER_OLDER_FIRST && room < limit / 8 &&
                         would_gain(view, room);
    if (!is_full_due(settings, oldest) && !cramped && !is_fragmented(settings, oldest, view, room))
        return ELDER_ACTION_RESUME;
    oldest->collections = 0;
    /* Traps are not worth it for a heap that can be marked and slid within the pause target. */
    return view->used < view->pause_target_ns / 2 ? ELDER_ACTION_COMPACT : ELDER_ACTION_CYCLE;
}

/* Early enough for it to end in the room that is left, going by how the last one did. What dies
   during a cycle is moved by its compaction, so one that may compact waits for some of the room to
   go. */
static bool is_cycle_due(const struct settings *settings, const struct oldest *oldest,
                         const elder_view *view, size_t limit, size_t wanted)
{
    const size_t growth = view->cycle_growth;
    const size_t room = excess(limit, view->used + view->request);
    /* What is allocated during a cycle outlives it, so cycles back to back find the least. */
    if (oldest->pretenures && view->traces != 0)
        return room <=
               min_size(growth + growth / 2, (oldest->room_after_trace + growth) / 5 * 2) + wanted;
    const size_t expected = view->traces == 0 ? limit / 2 : 2 * growth;
    const size_t lead = max_size(expected + wanted, share(limit, 1 - settings->mark.occupancy));
    return room <= min_size(lead, oldest->pretenures ? SIZE_MAX : oldest->room_after_trace / 5 * 2);
}

static bool was_poor(const struct settings *settings, const elder_view *view)
{
    return excess(view->last.examined, view->last.survived) <=
           share(view->last.examined, settings->mark.yield);
}

static bool is_marking_due(const struct settings *settings, const struct oldest *oldest,
                           const elder_view *view, size_t usable)
{
    switch (settings->mark.when) {
    case MARK_EVERY_ROUND:
        return oldest->round == 0;
    case MARK_ON_OCCUPANCY:
        return oldest->increments != 0 && view->used > share(usable, settings->mark.occupancy);
    case MARK_ON_POOR_YIELD:
        return oldest->poor_increments != 0;
    case MARK_NEVER:
        break;
    }
    return false;
}

static enum elder_action plan_older_first(const struct settings *settings, struct oldest *oldest,
                                          const elder_view *view, size_t limit, elder_plan *plan)
{
    const bool hopeless =
        oldest->poor_increments >= (oldest->adapts ? ADAPTIVE_PATIENCE : PATIENCE) ||
        view->step >= LAST_INCREMENT_STEP || generation_of(view)->windows == 0;
    const size_t usable = excess(limit, oldest_reserve(settings, view, limit));
    if (!oldest->traced && settings->mark.when != MARK_NEVER &&
        (hopeless || is_marking_due(settings, oldest, view, usable)))
        return view->can_cycle && !hopeless ? ELDER_ACTION_CYCLE : ELDER_ACTION_MARK;
    if (hopeless)
        return full_action(settings, oldest);
    const size_t windows = increment_of(view, limit) / view->window;
    plan->condemn[view->generation_count - 1] = windows;
    oldest->round = excess(oldest->round, windows);
    oldest->incremented = true;
    return ELDER_ACTION_COPY;
}

static enum elder_action choose(const struct settings *settings, struct oldest *oldest,
                                const elder_view *view, size_t limit, size_t young_room,
                                elder_plan *plan)
{
    const bool older_first = generation_of(view)->discipline == ELDER_OLDER_FIRST;
    const bool cycles = view->can_cycle && settings->mark.when != MARK_NEVER &&
                        view->occasion != ELDER_OCCASION_NO_ROOM;
    const size_t room = excess(limit, view->used);
    size_t wanted = max_size(young_room, limit / 32) + oldest_reserve(settings, view, limit);
    if (older_first && cycles)
        wanted += limit / 8; /* it stays put during one */
    /* In a heap that is mostly live, what the last trace could not give is not worth another. */
    const size_t attainable =
        oldest->room_after_trace / (older_first ? 4 : 8) * (older_first ? 3 : 1);
    wanted = (wanted < oldest->room_after_trace / 8 * 7 ? wanted : attainable) + view->request;

    const enum elder_action last = view->last.action;
    if (oldest->traced && last == ELDER_ACTION_MARK &&
        (is_fragmented(settings, oldest, view, room) || room < view->request ||
         (!older_first && room < limit / 8 && would_gain(view, room))))
        return full_action(settings, oldest);
    if (oldest->traced &&
        (!older_first || last == ELDER_ACTION_COMPACT || last == ELDER_ACTION_COPY_ALL))
        return ELDER_ACTION_RESUME;
    if (is_full_due(settings, oldest))
        return cycles ? ELDER_ACTION_CYCLE : full_action(settings, oldest);

    const bool external = view->occasion == ELDER_OCCASION_EXTERNAL && !oldest->traced;
    if (cycles &&
        (external || (!older_first && is_cycle_due(settings, oldest, view, limit, wanted))))
        return ELDER_ACTION_CYCLE;
    const bool occupied = !older_first && settings->mark.when == MARK_ON_OCCUPANCY &&
                          view->used > share(limit, settings->mark.occupancy) &&
                          room < oldest->room_after_trace / 2;
    if (room >= wanted && !occupied && !external)
        return ELDER_ACTION_RESUME;
    if (older_first && !external)
        return plan_older_first(settings, oldest, view, limit, plan);
    if (cycles)
        return ELDER_ACTION_CYCLE;
    const bool marks = settings->mark.when != MARK_NEVER &&
                       (older_first || settings->full.by == FULL_BY_COMPACTOR);
    return marks ? ELDER_ACTION_MARK : full_action(settings, oldest);
}

bool oldest_plan(const struct settings *settings, struct oldest *oldest, const elder_view *view,
                 size_t limit, size_t young_room, elder_plan *plan)
{
    if (oldest->incremented) {
        oldest->increments++;
        oldest->poor_increments += was_poor(settings, view);
        oldest->incremented = false;
    }
    if (view->cycling)
        return false;
    plan->action = choose(settings, oldest, view, limit, young_room, plan);
    return plan->action != ELDER_ACTION_RESUME;
}
