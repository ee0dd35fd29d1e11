/* The random graph with heavy pinning, medium objects and idle periods. */
#include "graph/play.h"

/* Enough windows for hundreds of pins, even if each holds one. */
#define ROOMY "heap.max=12M,test.operations=12000"
#define PINNING "test.pinning=true"
#define MEDIUM "test.medium=true,heap.max=4M,test.operations=12000"
/* A heap has no timer until it uses more than heap.min and 16 MiB. */
#define TIMED                                                                                      \
    "heap.max=48M,heap.min=8M,heap.window=64K,heap.timer=1ms,test.idle=true,test.operations=12000"
#define ALONE_OR_TOGETHER "{test.threads=1,debug.verify=true|test.threads=3}"

static const char *lacks_pins(const struct model *model, const char *)
{
    if (model_tally(model, TALLY_BRIEF_PINS) < 200)
        return "enough pins for one collection";
    if (model_tally(model, TALLY_LASTING_PINS) < 200)
        return "enough pins across a marking or a full collection";
    if (model_tally(model, TALLY_PINNED_EPHEMERONS) < 10)
        return "enough pinned ephemerons";
    return model_tally(model, TALLY_FIXED) < 100 ? "enough objects allocated pinned" : nullptr;
}

static void pins_heavily(const char *options)
{
    model_free(play_graph(options, lacks_pins));
}

static const char *lacks_medium_objects(const struct model *model, const char *)
{
    return model_tally(model, TALLY_MEDIUM) < 80 ? "enough medium objects" : nullptr;
}

static void keeps_medium_objects(const char *options)
{
    model_free(play_graph(options, lacks_medium_objects));
}

static const char *lacks_idle_periods(const struct model *model, const char *)
{
    return model_tally(model, TALLY_IDLE_PERIODS) < 5 ? "enough idle periods" : nullptr;
}

static void idles(const char *options)
{
    model_free(play_graph(options, lacks_idle_periods));
}

static const char *lacks_idle_pauses(const struct model *model, const char *options)
{
    if (model_tally(model, TALLY_IDLE_PAUSES) == 0)
        return "a pause while every thread slept";
    return lacks_idle_periods(model, options);
}

static void idles_under_the_timer(const char *options)
{
    model_free(play_graph(options, lacks_idle_pauses));
}

RUN_TESTS(TEST(pins_heavily, EACH_PRESET "," PINNING "," ROOMY),
          TEST(pins_heavily,
               EACH_COMPRESSOR_PRESET "," PINNING "," ROOMY ",test.medium=true," ALONE_OR_TOGETHER),
          TEST(pins_heavily, EACH_TRAP "," PINNING "," ROOMY ",test.cycles=true,test.threads=2"),
          TEST(pins_heavily,
               "policy={pretenuring|refilling|random}," PINNING "," ROOMY ",test.threads=2"),
          TEST(pins_heavily, EACH_COMPRESSOR_PRESET
               "," PINNING ",test.tight=true,test.operations=8000," ALONE_OR_TOGETHER),
          TEST(keeps_medium_objects, EACH_PRESET "," MEDIUM ",large.threshold=5K"),
          TEST(keeps_medium_objects,
               MEDIUM ",large.{threshold=512|age=old|age=young},test.threads=3"),
          TEST(keeps_medium_objects, EACH_TRAP "," MEDIUM ",test.cycles=true,debug.verify=true"),
          TEST(idles,
               EACH_COMPRESSOR_PRESET ",test.idle=true,test.operations=12000,test.threads=3"),
          TEST(idles_under_the_timer,
               "{" EACH_COMPRESSOR_PRESET "|compactor.mode=concurrent}," TIMED ",test.threads=3"),
          TEST(idles_under_the_timer, TIMED "," PINNING ",test.medium=true,debug.verify=true"))
