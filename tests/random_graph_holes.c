/* The random graph, with policies that fill the holes of the oldest generation. */
#include "graph/play.h"
#include "support/vm.h"

#include <stdio.h>

#define FILLING "policy={pretenuring|refilling},test.operations=12000,"

static const char *lacks_holes(const struct model *model, const char *options)
{
    const bool enough = options_have(options, "policy=refilling")
                            ? model_stat(model, ELDER_STAT_REFILLED_BYTES) >= 20 * KIB
                            : model_stat(model, ELDER_STAT_PRETENURED_BYTES) >= 200 * KIB;
    return enough ? nullptr : "enough holes filled";
}

static void the_graph_fills_holes(const char *options)
{
    model_free(play_graph(options, lacks_holes));
}

/* Stressed collections take most of the time, so a shorter game has them more rarely. */
static void the_graph_fills_holes_under_stress(const char *options)
{
    char all[256];
    snprintf(all, sizeof all, "%s,debug.stress=%.0f", options,
             200 / (test_scale() < 1 ? test_scale() : 1));
    the_graph_fills_holes(all);
}

RUN_TESTS(TEST(the_graph_fills_holes,
               FILLING "{preset=throughput|workers.background=0|workers.background=2},"
                       "{debug.verify=true|test.threads=4}"),
          TEST(the_graph_fills_holes, FILLING EACH_BARRIER ",test.threads=2,debug.verify=true"),
          TEST(the_graph_fills_holes,
               FILLING "{" EACH_OTHER_ENCODING "|preset=throughput,full.by=copying}"),
          TEST(the_graph_fills_holes_under_stress, FILLING "test.threads=1"),
          TEST(the_graph_fills_holes, FILLING EACH_TRAP ",test.threads=2"))
