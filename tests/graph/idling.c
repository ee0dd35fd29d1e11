/* Idle periods: every actor sleeps, and the collector may do what it likes meanwhile. */
#include "graph.h"

#include <unistd.h>

enum {
    /* Several periods of a heap.timer of 1 ms. Short sleeps end in the middle of its work. */
    LONGEST_SLEEP_MICROSECONDS = 8000,
    /* A heap has no timer until it has committed more bytes than this. */
    SMALL_HEAP = 16 << 20,
};

/* One sleep in four is outside a blocking region, so the world cannot be stopped. */
static void sleep_and_compare(struct actor *actor)
{
    struct model *const model = actor->model;
    const bool asks = one_in(actor->choices, 3), blocks = !one_in(actor->choices, 4);
    if (asks)
        actor_collect(actor, ELDER_COLLECT_START);
    const uint64_t pauses = elder_stat(model->heap, ELDER_STAT_PAUSES);
    if (blocks)
        elder_blocking_begin(actor->mutator);
    usleep((useconds_t)choose_below(actor->choices, LONGEST_SLEEP_MICROSECONDS));
    if (blocks)
        elder_blocking_end(actor->mutator);
    if (!asks)
        tally(model, TALLY_IDLE_PAUSES, elder_stat(model->heap, ELDER_STAT_PAUSES) - pauses);
    tally(model, TALLY_IDLE_PERIODS, 1);
    compare_all(actor);
}

/* Some periods follow a peak, so that the timer runs and has memory to give back. */
void idle(struct actor *actor)
{
    if (!actor->model->idle)
        return;
    if (elder_stat(actor->model->heap, ELDER_STAT_MAX_BYTES) > SMALL_HEAP &&
        one_in(actor->choices, 4))
        exhaust(actor);
    solo(actor, sleep_and_compare);
}
