/* The random graph while concurrent cycles run back to back. */
#include "graph/play.h"

#define CYCLING "test.cycles=true,test.operations=20000"
#define EACH_BACKGROUND "workers.background={0|2}"

static const char *lacks_cycles(const struct model *model, const char *)
{
    return model_stat(model, ELDER_STAT_CYCLES) < 3 ? "enough cycles" : nullptr;
}

static void marks_concurrently(const char *options)
{
    model_free(play_graph(options, lacks_cycles));
}

static const char *lacks_traps(const struct model *model, const char *options)
{
    const bool by_mprotect = options_have(options, "compactor.traps=mprotect");
    assert_int_equal(model_tally(model, by_mprotect ? TALLY_USERFAULTFD : TALLY_MPROTECT), 0);
    if (model_stat(model, ELDER_STAT_COMPACTIONS) < 3 ||
        model_tally(model, by_mprotect ? TALLY_MPROTECT : TALLY_USERFAULTFD) == 0)
        return "enough compactions through that back end";
    /* A background thread may win every race to a unit. */
    if (options_have(options, "workers.background=0") && model_stat(model, ELDER_STAT_TRAPS) == 0)
        return "a trap";
    return lacks_cycles(model, options);
}

static void compacts_through_traps(const char *options)
{
    model_free(play_graph(options, lacks_traps));
}

static const char *lacks_flips(const struct model *model, const char *options)
{
    return model_stat(model, ELDER_STAT_FLIPS) < model_stat(model, ELDER_STAT_COMPACTIONS) + 10
               ? "compactions of several flips"
               : lacks_traps(model, options);
}

static void flips_back_to_back(const char *options)
{
    model_free(play_graph(options, lacks_flips));
}

RUN_TESTS(TEST(marks_concurrently, "preset={older-first|gof|gof-compressor},mark.concurrent=true,"
                                   "policy=cycling,test.operations=20000," EACH_BACKGROUND
                                   ",{test.threads=1,debug.verify=true|test.threads=4}"),
          TEST(marks_concurrently, "preset=gof,mark.concurrent=true,policy=cycling,test.operations="
                                   "20000,test.threads=2," EACH_BARRIER),
          TEST(graph_matches_model, "preset={older-first|gof},mark.concurrent=true,policy={static|"
                                    "adaptive|random},test.threads=2"),
          TEST(compacts_through_traps,
               EACH_COMPRESSOR_PRESET "," EACH_TRAP "," CYCLING "," EACH_BACKGROUND
                                      ",{test.threads=1,debug.verify=true|test.threads=4}"),
          TEST(compacts_through_traps, EACH_FLIP "," EACH_BARRIER "," CYCLING ",test.threads=2"),
          TEST(flips_back_to_back, EACH_TRAP
               "," CYCLING ",compactor.utilisation=0%,heap.max=1M,heap.window=16K," EACH_BACKGROUND
               ",{test.threads=1,debug.verify=true|test.threads=3}"),
          TEST(compacts_through_traps, EACH_TRAP "," EACH_OTHER_ENCODING "," CYCLING),
          TEST(compacts_through_traps, EACH_TRAP
               "," CYCLING ",test.threads=3,workers.background=0,"
               "{test.user=ordinary|compactor.pages_per_trap=1|large.threshold=512|"
               "debug.stress=200|heap.max=4M,heap.window=128K,compactor.pages_per_trap=2}"),
          TEST(compacts_through_traps,
               EACH_TRAP "," EACH_BARRIER ",policy=cycling,heap.max=2M,test.operations=20000,{"
                         "debug.verify=true,workers.background=0|test.threads=3}"),
          TEST(graph_matches_model, EACH_FLIP ",policy=random," EACH_BACKGROUND ",test.threads=3"))
