/* The cost of compacting, against the room that it gives. compaction_model.h has the rule. */
#include "policies/compaction_model.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"

#include <stdio.h>

/* In markings of one byte, as profiles of the workloads show them. */
static constexpr double moving_cost = 2.5;
/* Of what was promoted during the marking, which any compaction must read. */
static constexpr double reading_cost = 0.5;

/* Of the target: a choice that leaves less room is no choice, since the next cycle could not run.
 */
static const struct fraction least_room = {1, 16};

/* Of the least gain that is worth a compaction. */
static const struct fraction near_gain = {1, 2};

/* The densest classes gain too little to be moved for any reason. */
enum {
    MOST_DENSITIES = ELDER_DENSITIES - 2
};

struct choice {
    size_t densities, moved, gain;
    double cost; /* for each byte allocated; 0 if it leaves no room */
};

static double cost_of(const elder_view *view, size_t target, size_t used, double work)
{
    const size_t room = excess(target, used);
    return room > part_of(target, least_room)
               ? ((double)view->live + work) / (double)(room + view->cycle_growth)
               : 0;
}

/* Until one leaves room, each that moves more is better. */
static struct choice best_compaction(const elder_view *view, size_t target)
{
    struct choice best = {}, next = {};
    while (next.densities < MOST_DENSITIES) {
        const elder_density more = view->densities[next.densities++];
        next.moved += more.live;
        next.gain += more.gain;
        next.cost =
            cost_of(view, target, excess(view->used + view->holes, next.gain),
                    moving_cost * (double)next.moved + reading_cost * (double)view->cycle_growth);
        if (more.gain != 0 && (best.cost == 0 || next.cost < best.cost))
            best = next;
    }
    return best;
}

struct compaction_verdict compaction_model_choose(const struct settings *settings,
                                                  const elder_view *view, size_t target,
                                                  elder_plan *plan)
{
    const struct choice best = best_compaction(view, target);
    const double staying = cost_of(view, target, view->used, 0);
    const size_t gain = excess(best.gain, view->holes);
    const char *verdict = staying == 0 ? "compacts for memory" : "compacts for time";
    bool compacts = false;
    const size_t least_gain =
        max_size(share_of(view->used, settings->full.fragmentation), view->window);
    if (gain < least_gain)

        verdict = view->holes > gain ? "stays: holes serve" : "stays: little to gain";
    else if (staying != 0 && (best.cost == 0 || staying <= best.cost))
        verdict = "stays: marking again is cheaper";
    else
        compacts = true;
    (void)snprintf(plan->reason, sizeof plan->reason,
                   "%s (move=%zuK gain=%zuK holes=%zuK cost=%zu%% otherwise=%zu%%)", verdict,
                   best.moved >> 10, best.gain >> 10, view->holes >> 10, share_of(100, best.cost),
                   share_of(100, staying));
    plan->densities = best.densities;
    return (struct compaction_verdict){compacts, gain >= part_of(least_gain, near_gain), gain};
}
