#include "play.h"

#include "../support/system.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

static constexpr int OPERATIONS = 30000;
static constexpr int MOST_ROUNDS = 100;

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

static const char *missing_from_any_run(const struct model *model)
{
    if (model_stat(model, ELDER_STAT_COLLECTIONS) < 10 ||
        model_stat(model, ELDER_STAT_FULL_COLLECTIONS) == 0)
        return "enough collections";
    if (model_tally(model, TALLY_MOVES) < 100)
        return "enough objects moved";
    if (model_tally(model, TALLY_CLEARED) == 0)
        return "an ephemeron cleared";
    return model_tally(model, TALLY_FINALIZED) == 0 ? "an object finalized" : nullptr;
}

struct model *play_graph(const char *options, coverage *missing)
{
    prepare_process(options);
    fprintf(stderr, "ELDER_TEST_SEED=%" PRIu64 " ELDER_TEST_SCALE=%g\n", test_seed(), test_scale());
    char all[1024];
    const int window = getpagesize() > 16 << 10 ? getpagesize() : 16 << 10;
    snprintf(all, sizeof all, "heap.max=%d,heap.window=%d,%s", 64 * window, window, options);
    elder_error error;
    struct model *const model = model_new(all, seed_for(options), &error);
    if (model == nullptr)
        give_up_on_heap(&error);
    const char *lacking = "a start";
    for (size_t round = 0; lacking != nullptr; round++) {
        /* Shorter rounds must not make a rare event likelier to be missed. */
        if (round >= MOST_ROUNDS && (double)round * test_scale() >= MOST_ROUNDS)
            FAIL("the run never had %s", lacking);
        model_play_seeded(model, scaled(options_number(options, "test.operations", OPERATIONS)));
        if (model_fault(model) != nullptr)
            FAIL("%s", model_fault(model));
        lacking = missing_from_any_run(model);
        if (lacking == nullptr && missing != nullptr)
            lacking = missing(model, options);
    }
    assert_int_equal(model_stat(model, ELDER_STAT_VERIFY_FAILURES), 0);
    return model;
}

void graph_matches_model(const char *options)
{
    model_free(play_graph(options, nullptr));
}
