/* The random-graph test can fail: the model, with the verifier off, sees one dropped record. */
#include "graph/play.h"

/* Concurrent work could find the slot by luck. */
#define QUIET ",mark.concurrent=false,compactor.mode=stop-the-world,test.operations=8000"

static void expect(const char *options, enum mistake mistake, const char *place)
{
    struct model *const model = play_graph(options, nullptr);
    struct seeded_choices source = seeded_choices(test_seed(), 0);
    model_make_mistake(model, &source.choices, MISTAKE_NONE);
    assert_null(model_fault(model));
    model_make_mistake(model, &source.choices, mistake);
    REQUIRE(model_fault(model) != nullptr);
    assert_contains(model_fault(model), place);
    assert_contains(model_fault(model), "two references to one object differ");
    model_free(model);
}

static void skipped_barrier(const char *options)
{
    expect(options, MISTAKE_SKIPPED_BARRIER, "slot 0 holds");
}

static void forgotten_root(const char *options)
{
    expect(options, MISTAKE_FORGOTTEN_ROOT, "root 0 holds");
}

RUN_TESTS(TEST(skipped_barrier, "{" EACH_GENERATIONAL_PRESET "|" EACH_BARRIER "}" QUIET),
          TEST(forgotten_root, "preset={gof-compressor|semispace-dfs}" QUIET))
