/* The random graph with no roots but C locals and interior pointers, and junk on the stack. */
#include "../graph/play.h"
#include "../support/vm.h"

#define LOCALS "roots.conservative=true,heap.max=12M,test.operations=16000"
#define ALONE_OR_TOGETHER "{test.threads=1,debug.verify=true|test.threads=3}"

static const char *lacks_junk(const struct model *model, const char *options)
{
    if (options_have(options, "test.cycles=true") && model_stat(model, ELDER_STAT_FLIPS) < 10)
        return "enough flips";
    if (model_tally(model, TALLY_SHRINKS) == 0)
        return "an object shrunk";
    return model_tally(model, TALLY_JUNK) < 100 ? "enough junk" : nullptr;
}

static void lives_on_locals(const char *options)
{
    model_free(play_graph(options, lacks_junk));
}

RUN_TESTS(TEST(lives_on_locals, LOCALS "," EACH_PRESET "," ALONE_OR_TOGETHER),
          TEST(lives_on_locals, LOCALS "," EACH_FLIP ",test.cycles=true," ALONE_OR_TOGETHER),
          TEST(lives_on_locals,
               LOCALS ",test.threads=2,{" EACH_OTHER_ENCODING "|policy={random|pretenuring}|"
                      "barrier.scheme={cards|pages}|test.medium=true,large.threshold=1K|"
                      "test.pinning=true,test.owners=true|debug.stress=500}"),
          TEST(lives_on_locals,
               LOCALS ",preset=throughput,compactor.algorithm={lisp2|jonkers|two-finger}"))
