#include "policies/hole_policy.h"

#include "framework/base/bits.h"

enum {
    RESERVE_FRACTION = 10 /* of what is not live */
};

void refilling_observe(struct refilling *refilling, const elder_view *view, bool traced)
{
    if (traced) {
        refilling->spilled /= 2;
        refilling->filled /= 2;
    }
    if (view->step != 1)
        return;
    const size_t whole =
        view->generations[view->generation_count - 1]->windows * view->window + view->large;
    if (view->holes != 0 && refilling->holes != 0) {
        refilling->spilled += excess(whole, refilling->whole);
        refilling->filled += excess(refilling->holes, view->holes);
    }
    refilling->whole = whole;
    refilling->holes = view->holes;
}

size_t refilling_reserve(const struct refilling *refilling, const elder_view *view, size_t limit)
{
    return refilling->by != REFILL_NONE ? excess(limit, view->live) / RESERVE_FRACTION : 0;
}

size_t refilling_room(const struct refilling *refilling, const elder_view *view, size_t limit,
                      bool traced)
{
    if (refilling->by == REFILL_NONE || view->occasion == ELDER_OCCASION_NO_ROOM)
        return 0;
    /* A marking that leaves too few whole windows is to be followed by a compaction; and a
       concurrent one needs room to run in. */
    const size_t most = min_size(limit + limit / 8, view->capacity);
    const size_t whole = excess(most, view->used + view->request);
    if (traced && whole < refilling_reserve(refilling, view, most) / (view->can_cycle ? 2 : 4))
        return 0;
    if (refilling->by == REFILL_BY_PRETENURING)
        return view->holes;
    /* Only as many as will be filled before the whole windows run out. */
    const double reached = (double)whole * (double)(refilling->filled + view->window) /
                           (double)(refilling->spilled + view->window);
    return reached < (double)view->holes ? (size_t)reached : view->holes;
}
