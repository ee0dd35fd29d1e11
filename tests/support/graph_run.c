#include "graph_run.h"

#include "system.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    OPERATIONS = 30000
};

uint64_t model_stat(const struct model *model, enum elder_statistic statistic)
{
    return elder_stat(model_heap(model), statistic);
}

/* Each case plays a different game from the one seed. */
static uint64_t seed_for(const char *options)
{
    uint64_t seed = test_seed();
    for (; *options != '\0'; options++)
        seed = seed * 131 + (unsigned char)*options;
    return seed;
}

struct model *play_graph(const char *options)
{
    prepare_process(options);
    fprintf(stderr, "ELDER_TEST_SEED=%" PRIu64 " ELDER_TEST_SCALE=%zu\n", test_seed(), scaled(1));
    char all[1024];
    snprintf(all, sizeof all, "heap.max=1M,heap.window=16K,%s", options);
    elder_error error;
    struct model *const model = model_new(all, seed_for(options), &error);
    if (model == NULL)
        FAIL("%s", error.message);
    model_play_seeded(model, scaled(options_number(options, "test.operations", OPERATIONS)));
    if (model_fault(model) != NULL)
        FAIL("%s", model_fault(model));

    assert_at_least(model_stat(model, ELDER_STAT_COLLECTIONS), 10);
    assert_at_least(model_stat(model, ELDER_STAT_FULL_COLLECTIONS), 1);
    assert_at_least(model_tally(model, TALLY_MOVES), 100);
    assert_at_least(model_tally(model, TALLY_CLEARED), 1);
    assert_at_least(model_tally(model, TALLY_FINALIZED), 1);
    assert_int_equal(model_stat(model, ELDER_STAT_VERIFY_FAILURES), 0);
    assert_at_most(model_stat(model, ELDER_STAT_PEAK_COMMITTED_BYTES),
                   model_stat(model, ELDER_STAT_MAX_BYTES));
    return model;
}

void graph_matches_model(const char *options)
{
    model_free(play_graph(options));
}
