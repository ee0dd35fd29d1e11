#include "settings.h"

#include "../support/options.h"

#include <stdio.h>
#include <string.h>

enum {
    MOST_GENERATIONS = 4,
    /* With fewer windows than this for each actor, pins and chunks alone can fill the heap. */
    WINDOWS_PER_ACTOR = 8,
    LEAST_WINDOWS = 64,
    /* Objects that are allocated pinned may be spread over this many. */
    LEAST_WINDOWS_FOR_PINNING = 256,
    LEAST_EFFORT = 200 << 20,
    EFFORT_PER_BYTE = 12,
    BYTES_PER_OPERATION = 128,
    LEAST_OPERATIONS = 20000,
};

/* One time in `odds`, the key takes one of the values. A value that is repeated is likelier. */
struct variable {
    const char *key;
    size_t odds;
    const char *values;
};

static const struct variable usual_presets = {
    "preset", 1,
    "gof-compressor|gof-compressor|gof-compressor|gof-compressor|gof-compressor|throughput|"
    "throughput|semispace-bfs|semispace-dfs|generational|older-first|gof|mark-sweep|renewal-older-"
    "first"};
static const struct variable access_presets = {
    "preset", 3, "baker|brooks|replication|sapphire|multi-version|pauseless|pauseless"};
/* What those would refuse, or what would make them another collector. */
static const char fixed_by_access_presets[] =
    "generations mark.concurrent compactor.algorithm compactor.mode roots.conservative";

static const struct variable variables[] = {
    {"policy", 2, "static|adaptive|random|cycling|pretenuring|refilling|refilling"},
    {"pretenure", 3, "true|true|false"},
    {"pause_target", 4, "none|20us|200us|10ms"},
    {"heap.sizing", 3, "fixed|adaptive"},
    {"heap.min", 4, "0|256K"},
    {"heap.headroom", 4, "10%|50%|400%|1000%"},
    {"heap.timer", 2, "1ms|1ms|20ms|none"},
    {"heap.huge_pages", 6, "false"},
    {"copy.order", 3, "depth-first|breadth-first"},
    {"mark.when", 4, "round|occupancy|yield|never"},
    {"mark.occupancy", 4, "1%|30%|60%|100%"},
    {"mark.yield", 8, "0%|50%|100%"},
    {"mark.algorithm", 3, "stackless|packets"},
    {"mark.concurrent", 2, "true|true|true|false"},
    {"full.by", 4, "copying|compactor"},
    {"full.every", 8, "1|5|40"},
    {"full.fragmentation", 4, "0%|3%|40%|100%"},
    {"compactor.algorithm", 4, "compressor|lisp2|jonkers|two-finger"},
    {"compactor.mode", 2, "concurrent|concurrent|concurrent|auto|stop-the-world"},
    {"compactor.flips", 4, "whole"},
    {"compactor.utilisation", 3, "0%|90%"},
    {"compactor.traps", 1, "auto|userfaultfd|mprotect|mprotect"},
    {"compactor.pages_per_trap", 2, "1|2|4|64"},
    {"large.threshold", 3, "512|1000|4K|window"},
    {"large.age", 3, "auto|old|young"},
    {"barrier.scheme", 1, "frames|cards|card-bits|card-words|buffer|hash|pages"},
    {"barrier.card", 3, "128|256|2K|16K"},
    {"barrier.frames", 3, "1|3|16"},
    {"barrier.conditional", 4, "true"},
    {"barrier.count", 8, "true"},
    {"workers.parallel", 2, "1|2|3|8"},
    {"workers.background", 2, "0|0|2|4"},
    {"debug.verify", 3, "true"},
    {"debug.stress", 10, "1|7|50|1000"},
    {"roots.conservative", 4, "true"},
    {"test.encoding", 2, "tagged|plus-one|nan-boxed"},
    {"test.threads", 1, "1|1|1|2|2|3|4|4|6|8|16|32"},
    {"test.cycles", 2, "true"},
    {"test.pinning", 3, "true"},
    {"test.medium", 3, "true"},
    {"test.idle", 4, "true"},
    {"test.owners", 2, "true"},
    {"test.refuse", 8, "2|5|31"},
    {"generations", 4, "1|2|3|4"},
};

/* In bytes, for options_number. */
static const struct {
    size_t max, window;
} geometries[] = {
    {1 << 20, 16 << 10},  {256 << 10, 16 << 10}, {512 << 10, 16 << 10}, {1 << 20, 64 << 10},
    {1 << 20, 16 << 10},  {1300000, 16 << 10},   {2 << 20, 16 << 10},   {2 << 20, 32 << 10},
    {4 << 20, 16 << 10},  {4 << 20, 16 << 10},   {4 << 20, 64 << 10},   {8 << 20, 32 << 10},
    {8 << 20, 128 << 10}, {16 << 20, 256 << 10}, {24 << 20, 64 << 10},  {48 << 20, 256 << 10},
};

static void add(struct options *options, const char *key, const char *value, size_t length)
{
    const size_t end = strlen(options->text);
    if (!options_set(options->text, key)) {
        snprintf(options->text + end, sizeof options->text - end, "%s%s=%.*s", end == 0 ? "" : ",",
                 key, (int)length, value);
    }
}

static void add_number(struct options *options, const char *key, size_t number)
{
    char value[24];
    add(options, key, value, (size_t)snprintf(value, sizeof value, "%zu", number));
}

static void vary(struct options *options, struct choices *choices, struct variable variable)
{
    size_t count = 1;
    for (const char *at = variable.values; *at != '\0'; at++)
        count += *at == '|';
    const size_t draw = choose_below(choices, count * variable.odds);
    if (draw / count != variable.odds - 1)
        return;
    const char *value = variable.values;
    for (size_t skipped = draw % count; skipped > 0; skipped--)
        value += strcspn(value, "|") + 1;
    add(options, variable.key, value, strcspn(value, "|"));
}

static bool is_one_of(const struct options *options, struct variable variable)
{
    for (const char *value = variable.values; *value != '\0'; value += *value == '|') {
        char option[64];
        const size_t length = strcspn(value, "|");
        snprintf(option, sizeof option, "%s=%.*s", variable.key, (int)length, value);
        if (options_have(options->text, option))
            return true;
        value += length;
    }
    return false;
}

static void vary_generation(struct options *options, struct choices *choices, size_t index)
{
    const size_t count = options_number(options->text, "generations", 0);
    const struct variable members[] = {
        {"collect", 1, index + 1 == count ? "whole|older-first|compactor" : "whole|older-first"},
        {"size", 2, index == 0 && count > 1 ? "1%|5%|20%|appel" : "1%|5%|20%|25%"},
        {"increment", 2, "1%|10%|50%|100%"},
    };
    struct options unused = {""};
    for (size_t i = 0; i < sizeof members / sizeof *members; i++) {
        char key[64];
        snprintf(key, sizeof key, "generations.%zu.%s", index, members[i].key);
        vary(index < count ? options : &unused, choices,
             (struct variable){key, members[i].odds, members[i].values});
    }
}

static void size_heap(struct options *options, struct choices *choices)
{
    const size_t chosen = choose_below(choices, sizeof geometries / sizeof *geometries);
    const size_t max = options_number(options->text, "heap.max", geometries[chosen].max);
    add_number(options, "heap.max", max);
    /* The first has the smallest window, which suits a heap of any size. */
    add_number(options, "heap.window",
               geometries[geometries[chosen].max <= max ? chosen : 0].window);

    const size_t windows = max / options_number(options->text, "heap.window", 1);
    const bool pinning = options_have(options->text, "test.pinning=true") ||
                         options_have(options->text, "test.owners=true");
    /* An ambiguous root may hold a window, or through junk much that the model has lost. And with
       no compactor, a few objects may hold every window. */
    if (one_in(choices, 12) || options_have(options->text, "preset=mark-sweep") ||
        options_have(options->text, "roots.conservative=true") ||
        windows < (pinning ? LEAST_WINDOWS_FOR_PINNING : LEAST_WINDOWS) ||
        windows < WINDOWS_PER_ACTOR * options_number(options->text, "test.threads", 1))
        add(options, "test.tight", "true", strlen("true"));

    add_number(options, "test.operations", LEAST_OPERATIONS + max / BYTES_PER_OPERATION);
    add_number(options, "test.effort", LEAST_EFFORT + max * EFFORT_PER_BYTE);
}

struct options choose_options(struct choices *choices, const char *given)
{
    struct options options;
    snprintf(options.text, sizeof options.text, "%s", given);
    vary(&options, choices, access_presets);
    vary(&options, choices, usual_presets);
    const bool has_access_barriers = is_one_of(&options, access_presets);
    struct options unused = {""};
    for (size_t i = 0; i < sizeof variables / sizeof *variables; i++) {
        const bool is_fixed =
            has_access_barriers && strstr(fixed_by_access_presets, variables[i].key) != nullptr;
        vary(is_fixed ? &unused : &options, choices, variables[i]);
    }
    for (size_t i = 0; i < MOST_GENERATIONS; i++)
        vary_generation(&options, choices, i);
    size_heap(&options, choices);
    return options;
}
