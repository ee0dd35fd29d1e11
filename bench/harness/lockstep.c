#include "harness/lockstep.h"

enum {
    BATCHES_PER_HEAP = 3,
    BATCH_UNIT = 1 << 20, /* hides the small differences in side tables */
};

static void decide(const void *context, void *state, const elder_view *view, elder_plan *plan)
{
    (void)context, (void)state;
    if (view->occasion == ELDER_OCCASION_ALLOWANCE && view->step == 0)
        plan->action = ELDER_ACTION_COMPACT;
    plan->limit = view->capacity;
    plan->allowance = (view->capacity / BATCHES_PER_HEAP / BATCH_UNIT + 1) * BATCH_UNIT;
    /* As in the default nursery, two thirds of a batch have one stamp and the rest another. */
    plan->increments[0] = plan->allowance / view->window * 2 / 3;
}

const elder_policy lockstep_policy = {
    .size = sizeof(elder_policy), .name = "lockstep", .decide = decide};
