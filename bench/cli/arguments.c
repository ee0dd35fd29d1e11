#include "cli/arguments.h"

#include "allocators/table.h"
#include "cli/help.h"
#include "harness/settings.h"

#include <stdlib.h>
#include <string.h>

static constexpr int DEFAULT_SWAPS = 100;
static constexpr int MAX_SWAPS = 1000000;
static constexpr int MAX_THREADS = 1024;
static constexpr int MAX_SCALE = 1000;
static constexpr int MAX_SECONDS = 7 * 24 * 3600;

enum {
    OPTION_SCALE = 256,
    OPTION_SWAPS,
};

unsigned parse_count(const struct argp_state *state, const char *option, const char *text, long min,
                     long max)
{
    char *end;
    const long count = strtol(text, &end, 10);
    if (end == text || *end || count < min || count > max)
        argp_error(state, "%s takes a whole number from %ld to %ld, not '%s'", option, min, max,
                   text);
    return (unsigned)count;
}

double parse_scale(const struct argp_state *state, const char *option, const char *text)
{
    double scale;
    if (!parse_factor(text, "", MAX_SCALE, &scale))
        argp_error(state, "%s takes a factor above 0 and up to %d, not '%s'", option, MAX_SCALE,
                   text);
    return scale;
}

double parse_seconds(const struct argp_state *state, const char *option, const char *text)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"ns", 1e-9}, {"us", 1e-6}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"h", 3600}};
    double count;
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (parse_factor(text, units[i].name, MAX_SECONDS / units[i].seconds, &count))
            return count * units[i].seconds;
    argp_error(state, "%s takes a time with its unit, such as 2ms, 30s or 5m, not '%s'", option,
               text);
    abort();
}

const struct allocator *find_allocator(const struct argp_state *state, const char *name)
{
    const struct allocator *const allocator = allocator_named(name);
    if (!allocator)
        argp_error(state, "this build has no allocator '%s'; --help lists those that it has", name);
    return allocator;
}

struct job find_job(const struct argp_state *state, const struct allocator *allocator,
                    const char *workload, const struct workload_options *options)
{
    for (const struct workload *const *each = allocator->workloads; *each; each++) {
        if (strcmp((*each)->name, workload) != 0)
            continue;
        struct job job = {
            .workload = *each, .allocator = allocator, .parameters = options->parameters};
        if (job.parameters.threads == 0)
            job.parameters.threads = job.workload->threads ? job.workload->threads : 1;
        return job;
    }
    argp_error(state, "there is no workload '%s'; --help lists them", workload);
    abort();
}

void help_workloads(FILE *stream)
{
    fputs("Workloads:\n", stream);
    for (const struct workload *const *workload = allocators[0]->workloads; *workload; workload++)
        help_entry(stream, (*workload)->name, (*workload)->summary);
    fputs("\nAllocators in this build:\n", stream);
    for (const struct allocator *const *allocator = allocators; *allocator; allocator++)
        help_entry(stream, (*allocator)->name, (*allocator)->summary);
}

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct workload_options *const options = state->input;
    struct parameters *const parameters = &options->parameters;
    switch (key) {
    case ARGP_KEY_INIT:
        *parameters = (struct parameters){.scale = 1, .swaps = DEFAULT_SWAPS};
        return 0;
    case 't':
        parameters->threads = parse_count(state, "--threads", argument, 1, MAX_THREADS);
        options->given = "--threads";
        return 0;
    case OPTION_SWAPS:
        parameters->swaps = parse_count(state, "--swaps", argument, 0, MAX_SWAPS);
        options->swaps_given = true;
        options->given = "--swaps";
        return 0;
    case OPTION_SCALE:
        parameters->scale = parse_scale(state, "--scale", argument);
        options->given = "--scale";
        return 0;
    default:
        return ARGP_ERR_UNKNOWN;
    }
}

static const struct argp_option option_table[] = {
    {"scale", OPTION_SCALE, "FACTOR", 0, "Multiply a workload's live data and work (default: 1)",
     0},
    {"threads", 't', "N", 0,
     "Run a workload on each of N threads in one heap (default: 1; 2 for warehouse)", 0},
    {"swaps", OPTION_SWAPS, "N", 0, "Swaps in each step of gcold (default: 100)", 0},
    {0},
};
const struct argp workload_parser = {.options = option_table, .parser = parse_option};
