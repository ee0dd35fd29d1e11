/* The random graph, compiled with access barriers. */
#include "../graph/play.h"

#define CYCLING EACH_ACCESS_PRESET ",test.cycles=true,test.operations=15000"

static const char *lacks_overlap(const struct model *model, const char *options)
{
    if (model_stat(model, ELDER_STAT_FLIPS) < 5)
        return "enough flips";
    /* A background thread may finish every cycle before the program gets a processor. */
    return options_have(options, "workers.background=0") && model_tally(model, TALLY_BARRED) < 500
               ? "enough operations under a barrier"
               : nullptr;
}

static void copies_beside_the_program(const char *options)
{
    struct model *const model = play_graph(options, lacks_overlap);
    assert_int_equal(model_stat(model, ELDER_STAT_TRAPS), 0);
    model_free(model);
}

static const char *lacks_aliases(const struct model *model, const char *options)
{
    return model_tally(model, TALLY_ALIASES) < 10 ? "pins of old addresses"
                                                  : lacks_overlap(model, options);
}

static void keeps_pinned_old_addresses(const char *options)
{
    model_free(play_graph(options, lacks_aliases));
}

RUN_TESTS(TEST(copies_beside_the_program, CYCLING
               ",workers.background={0|1},{test.threads=1,debug.verify=true|test.threads=4}"),
          TEST(copies_beside_the_program,
               CYCLING ",workers.background=0,test.threads=2,heap.max=2M,{"
                       "test.owners=true,test.pinning=true|test.medium=true,test.encoding=tagged|"
                       "test.encoding=nan-boxed|test.tight=true}"),
          TEST(keeps_pinned_old_addresses,
               "preset={brooks|sapphire|multi-version},test.cycles=true,test.pinning=true,"
               "test.owners=true,heap.max=2M,workers.background=0,{test.threads=1,debug.verify="
               "true|test.threads=3}"),
          TEST(graph_matches_model, EACH_ACCESS_PRESET
               ",test.operations=10000,test.threads=2,{policy=random|debug.stress=300}"),
          TEST(graph_matches_model,
               "preset={gof-compressor|throughput|semispace-dfs},test.cycles=true,test.threads=2"))
