/* The random graph with owners of slots outside the heap. */
#include "graph/encodings.h"
#include "graph/play.h"
#include "support/vm.h"

#define OWNERS "test.owners=true,heap.max=4M,test.operations=12000"
#define ALONE_OR_TOGETHER "{test.threads=1,debug.verify=true|test.threads=3}"

static const char *lacks_owners(const struct model *model, const char *options)
{
    if (options_have(options, "policy=cycling") && model_stat(model, ELDER_STAT_CYCLES) < 5)
        return "enough cycles";
    if (model_tally(model, TALLY_OWNERS) < 200)
        return "enough owners";
    return model_tally(model, TALLY_OWNED_STORES) < 100 ? "enough stores in owners" : nullptr;
}

static void owns_slots(const char *options)
{
    model_free(play_graph(options, lacks_owners));
}

RUN_TESTS(TEST(owns_slots, EACH_PRESET "," OWNERS "," ALONE_OR_TOGETHER),
          TEST(owns_slots, EACH_TRAP
               "," OWNERS
               ",{test.cycles=true|policy=cycling},workers.background={0|2}," ALONE_OR_TOGETHER),
          TEST(owns_slots,
               OWNERS ",policy={random|pretenuring|refilling},test.threads=2,debug.verify=true"),
          TEST(owns_slots, OWNERS
               ",preset=gof,{policy=random|mark.concurrent=true,policy=cycling},debug.verify=true"),
          TEST(owns_slots, OWNERS
               ",preset=throughput,{compactor.algorithm={lisp2|jonkers|two-finger}|mark.algorithm="
               "stackless|full.by=copying,test.pinning=true|" EACH_OTHER_ENCODING "}"))
