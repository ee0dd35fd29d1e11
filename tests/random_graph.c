/* The random graph against its model, in each preset, barrier, encoding and policy. */
#include "graph/play.h"

#define EACH_THREADING "test.threads={1|4}"
#define VERIFIED "debug.verify=true,test.operations=12000"

static const char *lacks_own_collections(const struct model *model, const char *)
{
    if (model_stat(model, ELDER_STAT_COLLECTIONS) < model_tally(model, TALLY_REQUESTS) + 5)
        return "enough collections that no one asked for";
    return model_stat(model, ELDER_STAT_COPIED_BYTES) == 0 ? "a survivor copied" : nullptr;
}

static void collects_unasked(const char *options)
{
    model_free(play_graph(options, lacks_own_collections));
}

static const char *lacks_remembered_roots(const struct model *model, const char *)
{
    return model_stat(model, ELDER_STAT_BARRIER_ROOTS_FOUND) < 100 ? "enough remembered roots"
                                                                   : nullptr;
}

static void barrier_finds_roots(const char *options)
{
    model_free(play_graph(options, lacks_remembered_roots));
}

static const char *lacks_refusals(const struct model *model, const char *)
{
    return model_tally(model, TALLY_REFUSALS) == 0 ? "an allocation refused" : nullptr;
}

static void runs_out_of_memory(const char *options)
{
    model_free(play_graph(options, lacks_refusals));
}

static const char *lacks_workers(const struct model *model, const char *)
{
    if (model_stat(model, ELDER_STAT_WORKERS) == 0)
        return "a worker";
    return model_stat(model, ELDER_STAT_COMPACTIONS) == 0 ? "a compaction" : nullptr;
}

static void uses_workers(const char *options)
{
    model_free(play_graph(options, lacks_workers));
}

static void stressed(const char *options)
{
    struct model *const model = play_graph(options, nullptr);
    /* An operation allocates about three times, on average. */
    assert_at_least(model_stat(model, ELDER_STAT_COLLECTIONS),
                    scaled(options_number(options, "test.operations", 0)) /
                        options_number(options, "debug.stress", 1));
    model_free(model);
}

static const char *lacks_services(const struct model *model, const char *)
{
    if (model_tally(model, TALLY_RESCUES) == 0)
        return "an allocation that the callback rescued";
    if (model_tally(model, TALLY_EXTERNAL_COLLECTIONS) == 0)
        return "a collection for external bytes";
    if (model_tally(model, TALLY_NO_PATHS) == 0)
        return "a question about an unreachable object";
    return model_tally(model, TALLY_INSPECTIONS) < 10 ? "enough inspections" : nullptr;
}

static void serves_a_vm(const char *options)
{
    model_free(play_graph(options, lacks_services));
}

RUN_TESTS(TEST(serves_a_vm, "preset={gof-compressor|semispace-dfs},test.threads=2"),
          TEST(collects_unasked, EACH_PRESET "," EACH_THREADING),
          TEST(collects_unasked,
               "preset={mark-sweep|renewal-older-first},{test.threads=1," VERIFIED
               "|test.threads=4|policy=random,heap.max=4M|test.tight=true,test.threads=2}"),
          TEST(barrier_finds_roots, EACH_BARRIER_PRESET
               "," EACH_BARRIER ",{test.threads=1," VERIFIED "|test.threads=4}"),
          TEST(barrier_finds_roots,
               "preset=gof," EACH_BARRIER
               ",barrier.{card=128,barrier.conditional=true|card=16K,barrier.count=true}"),
          TEST(graph_matches_model, EACH_PRESET ",test.threads=4," VERIFIED),
          TEST(stressed, EACH_PRESET ",debug.stress=40,test.operations=6000,"
                                     "{test.threads=1,debug.verify=true|test.threads=3}"),
          TEST(graph_matches_model, EACH_PRESET "," EACH_OTHER_ENCODING "," VERIFIED),
          TEST(graph_matches_model, EACH_PRESET ",policy=random,{" VERIFIED "|test.threads=3}"),
          TEST(graph_matches_model,
               "policy=random,debug.scalar=true,barrier.scheme={frames|cards}," VERIFIED),
          TEST(graph_matches_model, "preset=gof,policy=random," EACH_BARRIER "," VERIFIED),
          TEST(runs_out_of_memory, EACH_PRESET ",heap.max=256K,test.tight=true,test.threads=8"),
          TEST(uses_workers,
               EACH_COMPRESSOR_PRESET ",workers.parallel=3,compactor.mode=stop-the-world,"
                                      "heap.max=16M,test.operations=100000"),
          TEST(graph_matches_model,
               "preset={gof-compressor|gof}," VERIFIED
               ",{large.age=old|large.age=young|large.threshold=512|large.threshold=16K|"
               "copy.order=breadth-first|mark.algorithm=stackless|mark.algorithm=packets|"
               "mark.when=round|mark.when=never|full.every=5|heap.sizing=fixed|heap.window=64K,"
               "heap.max=4M|generations.0.size=32K}"),
          TEST(graph_matches_model,
               "preset={generational|older-first|gof},full.by={copying|compactor},"
               "full.every=7," VERIFIED))
