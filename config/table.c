/* The one table of settings. See table.h. */
#include "config/table.h"

#include "barriers/barrier_table.h"
#include "collectors/collector_table.h"
#include "policies/policy_table.h"

#include <assert.h>
#include <string.h>

static const char *barrier_name(size_t index)
{
    return barrier_at(index) != nullptr ? barrier_at(index)->name : nullptr;
}

static const char *compactor_name(size_t index)
{
    return compactor_at(index) != nullptr ? compactor_at(index)->name : nullptr;
}

static const char *policy_name(size_t index)
{
    return policy_at(index) != nullptr ? policy_at(index)->name : nullptr;
}

#define FIELD(type, member) .offset = offsetof(type, member), .width = sizeof(((type *)0)->member)
#define KEY(member) .key = #member, FIELD(struct settings, member)
#define GENERATION_KEY(member)                                                                     \
    .key = GENERATIONS ".N." #member, FIELD(struct generation_settings, member),                   \
    .per_generation = true
#define WORDS(...) .words = ((const char *const[]){__VA_ARGS__, nullptr})
#define BOOLEAN .boolean = true, WORDS("false", "true")
#define PATH .path = true, WORDS("none"), .fallback = "none"
#define RANGE(kind, from, to) .quantity = QUANTITY_##kind, .least = (from), .most = (to)

#define MIN_HEAP (MIN_WINDOWS * MIN_WINDOW)
static constexpr uint64_t MAX_COUNT = 1000000000000;

/* The keys of a group are adjacent. */
static const struct setting table[] = {
    {.key = "preset",
     .word_at = elder_any_preset_name,
     .fallback = "gof-compressor",
     .help = "The base that every other key overrides, whatever their order. It sets some of them "
             "itself; elder check prints the result."},
    {.key = "environment",
     BOOLEAN,
     .fallback = "true",
     .help = "Whether $ELDER_CONFIG and $ELDER_OPTIONS may override the program's own settings."},
    {.key = "policy",
     .word_at = policy_name,
     .any_name = true,
     .fallback = "static",
     .help = "What decides when to collect, and which windows."},
    {.key = "pause_target",
     FIELD(struct settings, pause_target_ns),
     WORDS("none"),
     RANGE(DURATION, 0, UINT64_C(3600000000000)),
     .fallback = "none",
     .help = "The pause that the adaptive policy sizes young collections for. 0 is none."},
    {KEY(pretenure), .boolean = true, WORDS("false", "true", "auto"), .fallback = "auto",
     .help = "Whether the adaptive policy puts new objects or survivors in the holes of a "
             "compactor generation, and so compacts less. auto is true unless compactor.mode is "
             "concurrent."},

    {KEY(heap.max), WORDS("auto"), RANGE(SIZE, MIN_HEAP, MAX_HEAP), .fallback = "auto",
     .help = "The most that the heap commits: objects, copy reserve and side tables. auto is half "
             "of the machine's memory or of the cgroup's limit, and at most an eighth of "
             "RLIMIT_AS."},
    {KEY(heap.min), WORDS("auto"), RANGE(SIZE, 0, MAX_HEAP), .fallback = "auto",
     .help = "The size below which an adaptive heap does not shrink. auto is 32M, or heap.max if "
             "that is less."},
    {KEY(heap.sizing), WORDS([SIZING_FIXED] = "fixed", [SIZING_ADAPTIVE] = "adaptive", "auto"),
     .fallback = "auto",
     .help = "Whether the heap uses all of heap.max, or follows the live data. auto is fixed when "
             "heap.max is given and heap.min is not."},
    {KEY(heap.headroom), RANGE(FRACTION, 10 * PERCENT, UINT64_C(10) * WHOLE), .fallback = "125%",
     .help = "How far an adaptive heap usually outgrows its live data, beside 16M. More means "
             "fewer collections. A given heap.max, or full.by copying, may allow more."},
    {.key = "heap.timer",
     FIELD(struct settings, heap.timer_ns),
     WORDS("none"),
     RANGE(DURATION, 0, UINT64_C(86400000000000)),
     .fallback = "4s",
     .help =
         "How often the adaptive policy looks whether a large heap has gone quiet, and can give "
         "memory back. It needs a background thread. 0 is none."},
    {KEY(heap.window), WORDS("auto"), RANGE(SIZE, MIN_WINDOW, MAX_WINDOW), .power_of_two = true,
     .fallback = "auto",
     .help = "The unit in which the heap is collected. auto is heap.max / 2048 rounded down, or "
             "what large.threshold and barrier.card need, kept between 64K and 256K; but no more "
             "than heap.max / 256, and at least 16K and a page."},
    {KEY(heap.root_stack), WORDS("auto"), RANGE(SIZE, 1 << 10, UINT64_C(64) << 30),
     .fallback = "auto",
     .help = "Address space for each thread's pushed roots. auto is 64M, and at most 1/256 of "
             "RLIMIT_AS."},
    {KEY(heap.reserve), RANGE(SIZE, 0, MAX_HEAP), .fallback = "0",
     .help = "A part of heap.max that a thread may use only after one of its allocations has "
             "failed, so that it can build an exception. It is rounded up to whole windows."},
    {KEY(heap.huge_pages), BOOLEAN, .fallback = "true",
     .help = "Whether to ask for transparent huge pages."},

    {KEY(roots.conservative), BOOLEAN, .fallback = "false",
     .help = "Whether the C stacks and registers of attached threads are ambiguous roots."},

    {.key = GENERATIONS,
     FIELD(struct settings, generation_count),
     RANGE(COUNT, 1, ELDER_MAX_GENERATIONS),
     .fallback = "1",
     .help = "The generations, youngest first, in place of the preset's. A number stands for that "
             "many with default settings."},
    {GENERATION_KEY(size), WORDS("auto", "appel"), RANGE(SIZE, MIN_WINDOW, MAX_HEAP), .share = true,
     .fallback = "auto",
     .help = "How large generation N grows before it is collected. A percentage is of heap.max, "
             "auto leaves it to the policy, and appel is half of what is free. The oldest has the "
             "rest of the heap."},
    {GENERATION_KEY(collect),
     WORDS([ELDER_WHOLE] = "whole", [ELDER_OLDER_FIRST] = "older-first",
           [ELDER_COMPACTED] = "compactor"),
     .fallback = "whole",
     .help = "Whether it is copied all at once, copied a few of its oldest windows at a time, or "
             "left to marking and the compactor."},
    {GENERATION_KEY(increment), WORDS("auto"), RANGE(SIZE, MIN_WINDOW, MAX_HEAP), .share = true,
     .fallback = "auto",
     .help = "How much an older-first collection condemns. A percentage is of the generation; of "
             "heap.max for the oldest, or for one with no fixed size."},

    {KEY(copy.order),
     WORDS([COPY_DEPTH_FIRST] = "depth-first", [COPY_BREADTH_FIRST] = "breadth-first"),
     .fallback = "depth-first", .help = "The order in which survivors are copied."},

    {KEY(mark.when),
     WORDS([MARK_EVERY_ROUND] = "round", [MARK_ON_OCCUPANCY] = "occupancy",
           [MARK_ON_POOR_YIELD] = "yield", [MARK_NEVER] = "never"),
     .fallback = "occupancy",
     .help = "When the heap is marked, full collections apart: once in each round of older-first "
             "collections, at mark.occupancy, below mark.yield, or never."},
    {KEY(mark.occupancy), RANGE(FRACTION, PERCENT, WHOLE), .fallback = "90%",
     .help = "How full the heap gets before it is marked."},
    {KEY(mark.yield), RANGE(FRACTION, 0, WHOLE), .fallback = "10%",
     .help = "A collection that frees less than this part of what it examined has a poor yield."},
    {KEY(mark.algorithm), WORDS([MARK_STACKLESS] = "stackless", [MARK_PACKETS] = "packets"),
     .fallback = "packets",
     .help = "Marking in a pause: by pointer reversal on one thread, or in parallel with work "
             "packets."},
    {KEY(mark.concurrent), .boolean = true, WORDS("false", "true", "auto"), .fallback = "auto",
     .help = "Whether marking runs beside the mutators. auto is true where compactor.mode is "
             "concurrent and has effect."},

    {KEY(full.by), WORDS([FULL_BY_COPYING] = "copying", [FULL_BY_COMPACTOR] = "compactor"),
     .fallback = "compactor", .help = "How the whole heap is collected."},
    {KEY(full.every), RANGE(COUNT, 0, MAX_COUNT), .fallback = "0",
     .help = "A full collection after this many others. 0 is off."},
    {KEY(full.fragmentation), RANGE(FRACTION, 0, WHOLE), .fallback = "10%",
     .help = "Compact after marking if that gains this part of the used heap."},

    {.key = "compactor.algorithm",
     .word_at = compactor_name,
     .fallback = "compressor",
     .help = "How the heap is compacted. none leaves it to holes. The last six copy it beside the "
             "program, which must have access barriers."},
    {KEY(compactor.mode),
     WORDS([COMPACT_AUTO] = "auto", [COMPACT_CONCURRENT] = "concurrent",
           [COMPACT_STOP_THE_WORLD] = "stop-the-world"),
     .fallback = "auto",
     .help = "Whether compaction runs beside the mutators; auto chooses for each cycle. It has "
             "effect only with two or more generations, of which the oldest is the compactor's. "
             "The algorithms with access barriers always run so."},
    {KEY(compactor.flips), WORDS([FLIPS_BOUNDED] = "bounded", [FLIPS_WHOLE] = "whole"),
     .fallback = "bounded",
     .help = "Whether a concurrent compaction moves the sparse windows a few at a time, or the "
             "whole heap in one flip. With access barriers, whole copies in every cycle, and "
             "bounded only when the heap is fragmented."},
    {KEY(compactor.utilisation), RANGE(FRACTION, 0, WHOLE / 100 * 95), .fallback = "50%",
     .help = "The share of its time that the program keeps between one bounded flip and the next, "
             "unless room runs short."},
    {KEY(compactor.traps),
     WORDS([TRAPS_AUTO] = "auto", [TRAPS_USERFAULTFD] = "userfaultfd",
           [TRAPS_MPROTECT] = "mprotect"),
     .fallback = "auto",
     .help = "How a concurrent compaction catches accesses. auto is userfaultfd where the system "
             "allows it."},
    {KEY(compactor.pages_per_trap), RANGE(COUNT, 1, 1024), .power_of_two = true, .fallback = "4",
     .help = "The pages that one trap fills, up to a window."},

    {KEY(large.threshold), WORDS("auto", "window"),
     RANGE(SIZE, MIN_LARGE_THRESHOLD, MAX_LARGE_THRESHOLD), .fallback = "auto",
     .help = "Larger objects are never copied. auto is an eighth of a window, and window a whole "
             "one, both within this range."},
    {KEY(large.age), WORDS([LARGE_AUTO] = "auto", [LARGE_OLD] = "old", [LARGE_YOUNG] = "young"),
     .fallback = "auto",
     .help = "A young large object can die in a young collection; an old one waits for marking. "
             "auto is young, unless it or its old neighbours have too many slots to scan in "
             "a pause."},

    {.key = "barrier.scheme",
     .word_at = barrier_name,
     .fallback = "frames",
     .help = "How stores are remembered. Unused where the whole heap is always collected at once."},
    {KEY(barrier.card), WORDS("auto"), RANGE(SIZE, MIN_CARD, MAX_CARD), .power_of_two = true,
     .fallback = "auto",
     .help = "The size of a card. auto is the scheme's own choice, up to a window."},
    {KEY(barrier.frames), RANGE(COUNT, 1, MAX_FRAMES_PER_CARD), .fallback = "2",
     .help = "Frames for each card, in the frames scheme."},
    {KEY(barrier.conditional), BOOLEAN, .fallback = "false",
     .help = "Whether to test a card before marking it."},
    {KEY(barrier.count), BOOLEAN, .fallback = "false",
     .help = "Whether to count stores and slow paths for the statistics, which slows stores."},

    {KEY(workers.parallel), WORDS("auto"), RANGE(COUNT, 1, MAX_WORKERS), .fallback = "auto",
     .help = "Threads at work in a pause. auto is the processors in the affinity mask or the "
             "cgroup's quota, up to 8."},
    {KEY(workers.background), WORDS("auto"), RANGE(COUNT, 0, MAX_WORKERS), .fallback = "auto",
     .help = "Threads for concurrent cycles, the timer and giving pages back. auto is 1."},

    {KEY(debug.verify), BOOLEAN, .fallback = "false",
     .help = "Whether to check the heap around every collection."},
    {KEY(debug.stress), RANGE(COUNT, 0, MAX_COUNT), .fallback = "0",
     .help =
         "Move every object after this many allocations, polls and blocking regions, and report "
         "any use of an old address. 0 is off."},
    {KEY(debug.scalar), BOOLEAN, .fallback = "false",
     .help = "Whether to scan without the processor's vector instructions."},

    {KEY(observe.log), PATH,
     .help = "A file for one line about each collection; it may be /dev/stderr. In these three "
             "paths, %p is the process's id."},
    {KEY(observe.trace), PATH,
     .help = "A file for a trace of pauses, collections, phases and sizes, which Perfetto opens."},
    {KEY(observe.statistics), PATH,
     .help = "A file for all statistics and the pause histogram, written as JSON when the heap is "
             "freed or the process exits."},
};
static_assert(sizeof table / sizeof *table <= MAX_SETTINGS, "raise MAX_SETTINGS");

const struct setting *setting_at(size_t index)
{
    return index < sizeof table / sizeof *table ? &table[index] : nullptr;
}

const char *setting_word(const struct setting *setting, size_t index)
{
    if (setting->word_at != nullptr)
        return setting->word_at(index);
    return setting->words != nullptr ? setting->words[index] : nullptr;
}

const struct setting *setting_named(const char *key)
{
    for (size_t i = 0;; i++) {
        assert(setting_at(i) != nullptr);
        if (strcmp(table[i].key, key) == 0)
            return &table[i];
    }
}
