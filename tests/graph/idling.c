/* Idle periods: every actor sleeps, and the collector may do what it likes meanwhile. */
#include "graph.h"

#include <unistd.h>

enum {
    /* Several periods of a heap.timer of 1 ms. Short sleeps end in the middle of its work. */
    LONGEST_SLEEP_MICROSECONDS = 8000,
    NAP_MICROSECONDS = 1000,
    MOST_NAPS = 100,
    /* Bytes. A heap has no timer until it uses more than 16 MiB. */
    PEAK = 18 << 20,
    LINK = 256 << 10,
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

/* It wakes as soon as the timer has brought a pause, and so often in the middle of a cycle. */
static void sleep_until_a_pause(struct actor *actor)
{
    struct model *const model = actor->model;
    const uint64_t pauses = elder_stat(model->heap, ELDER_STAT_PAUSES);
    elder_blocking_begin(actor->mutator);
    for (size_t i = 0; i < MOST_NAPS && elder_stat(model->heap, ELDER_STAT_PAUSES) == pauses; i++)
        usleep(NAP_MICROSECONDS);
    elder_blocking_end(actor->mutator);
    tally(model, TALLY_IDLE_PAUSES, elder_stat(model->heap, ELDER_STAT_PAUSES) - pauses);
    compare_all(actor);
}

/* Leaves more garbage than a small heap holds, with no collection since it died. */
static void sleep_after_a_peak(struct actor *actor)
{
    elder_value *const chain = elder_push_roots(actor->mutator, 1);
    if (chain == nullptr) {
        fault(actor->model, "elder_push_roots failed: %s", elder_last_error()->message);
        return;
    }
    for (size_t bytes = 0; bytes < PEAK; bytes += LINK) {
        elder_object *const link = allocate_zeroed(actor, (struct shape){0, 1, LINK}, false);
        if (link == nullptr)
            break;
        elder_store(actor->mutator, link, 0, *chain);
        *chain = (uintptr_t)link | actor->model->encoding->reference_tag;
    }
    elder_pop_roots(actor->mutator, 1);
    sleep_until_a_pause(actor);
}

/* Some periods follow a peak, so that the timer runs and has memory to give back. */
void idle(struct actor *actor)
{
    if (!actor->model->idle)
        return;
    const bool has_room = elder_stat(actor->model->heap, ELDER_STAT_MAX_BYTES) > 2 * (uint64_t)PEAK;
    solo(actor, has_room && one_in(actor->choices, 4) ? sleep_after_a_peak : sleep_and_compare);
}
