/* elder run */
#include "allocators/table.h"
#include "cli/commands.h"
#include "cli/help.h"
#include "cli/sources.h"
#include "harness/quit.h"
#include "harness/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_HEAP "2.5x"

enum {
    DEFAULT_SWAPS = 100,
    MAX_SWAPS = 1000000,
    MAX_THREADS = 1024,
    MAX_SCALE = 1000,
    MAX_MULTIPLE = 1000,
    MIN_MULTIPLIED_HEAP = 4 << 20, /* below this, fixed costs outweigh the live data */
};

enum {
    OPTION_SCALE = 256,
    OPTION_HEAP,
    OPTION_SWAPS,
};

struct request {
    struct sources sources;
    struct job job;
    const char *heap; /* NULL unless given */
    bool swaps_given, json;
};

/* False unless the text is a number above 0 and at most `max`, followed by the suffix. */
static bool parse_factor(const char *text, const char *suffix, double max, double *factor)
{
    char *end;
    *factor = strtod(text, &end);
    return strcmp(end, suffix) == 0 && *factor > 0 && *factor <= max;
}

static unsigned parse_count(const struct argp_state *state, const char *option, const char *text,
                            long min, long max)
{
    char *end;
    const long count = strtol(text, &end, 10);
    if (end == text || *end || count < min || count > max)
        argp_error(state, "%s takes a whole number from %ld to %ld, not '%s'", option, min, max,
                   text);
    return (unsigned)count;
}

static const struct allocator *find_allocator(const struct argp_state *state, const char *name)
{
    for (const struct allocator *const *allocator = allocators; *allocator; allocator++)
        if (strcmp((*allocator)->name, name) == 0)
            return *allocator;
    argp_error(state, "this build has no allocator '%s'; --help lists those that it has", name);
    abort();
}

static const struct workload *find_workload(const struct argp_state *state,
                                            const struct allocator *allocator, const char *name)
{
    for (const struct workload *const *workload = allocator->workloads; *workload; workload++)
        if (strcmp((*workload)->name, name) == 0)
            return *workload;
    argp_error(state, "there is no workload '%s'; --help lists them", name);
    abort();
}

/* Argp hands over the arguments after all the options. */
static void choose_workload(const struct argp_state *state, struct request *request,
                            const char *name)
{
    struct job *const job = &request->job;
    if (job->workload)
        argp_error(state, "one workload at a time");
    job->workload = find_workload(state, job->allocator, name);
    if (request->swaps_given && !job->workload->swaps)
        argp_error(state, "%s does not take --swaps", name);
    if (job->parameters.threads == 0)
        job->parameters.threads = job->workload->threads ? job->workload->threads : 1;
}

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct request *const request = state->input;
    struct parameters *const parameters = &request->job.parameters;
    switch (key) {
    case ARGP_KEY_INIT:
        state->child_inputs[0] = &request->sources;
        return 0;
    case 'a':
        request->job.allocator = find_allocator(state, argument);
        return 0;
    case 'j':
        request->json = true;
        return 0;
    case 't':
        parameters->threads = parse_count(state, "--threads", argument, 1, MAX_THREADS);
        return 0;
    case OPTION_SWAPS:
        parameters->swaps = parse_count(state, "--swaps", argument, 0, MAX_SWAPS);
        request->swaps_given = true;
        return 0;
    case OPTION_SCALE:
        if (!parse_factor(argument, "", MAX_SCALE, &parameters->scale))
            argp_error(state, "--scale takes a number above 0 and up to %d, not '%s'", MAX_SCALE,
                       argument);
        return 0;
    case OPTION_HEAP:
        request->heap = argument;
        return 0;
    case ARGP_KEY_ARG:
        choose_workload(state, request, argument);
        return 0;
    case ARGP_KEY_NO_ARGS:
        argp_error(state, "a workload is needed; --help lists them");
        return 0;
    default:
        return ARGP_ERR_UNKNOWN;
    }
}

static void write_help(FILE *stream)
{
    fputs("Workloads:\n", stream);
    for (const struct workload *const *workload = allocators[0]->workloads; *workload; workload++)
        help_entry(stream, (*workload)->name, (*workload)->summary);
    fputs("\nAllocators in this build:", stream);
    for (const struct allocator *const *allocator = allocators; *allocator; allocator++)
        fprintf(stream, " %s", (*allocator)->name);
    fputs("\n\nExit status: 1 for a bad config, 2 for bad usage, 3 if memory ran out, 4 if\n"
          "the workload's result is wrong.\n",
          stream);
}

static char *filter_help(int key, const char *text, void *input)
{
    (void)input;
    return help_append(key, text, write_help);
}

/* The library reads sizes; only multiples are read here. */
static void set_heap(elder_config *config, const struct job *job, const char *heap)
{
    char bytes[32];
    double multiple;
    const bool multiplied = parse_factor(heap, "x", MAX_MULTIPLE, &multiple);
    if (multiplied)
        snprintf(bytes, sizeof bytes, "%.0f",
                 fmax(multiple * (double)job_live_bytes(job), MIN_MULTIPLIED_HEAP));
    elder_error error;
    if (!elder_config_set(config, "heap.max", multiplied ? bytes : heap, &error))
        quit(EXIT_USAGE, "--heap takes a size such as 512M or a multiple such as 2.5x: %s",
             error.message);
}

void command_run(int argc, char **argv)
{
    static const struct argp_option options[] = {
        {"allocator", 'a', "NAME", 0, "Run on this allocator (default: elder)", 0},
        {"heap", OPTION_HEAP, "SIZE", 0,
         "A size such as 512M, or a multiple of the peak live bytes such as 3x (default: the "
         "config's heap.max if it sets one, or " DEFAULT_HEAP ")",
         0},
        {"scale", OPTION_SCALE, "FACTOR", 0, "Multiply the live data and the work (default: 1)", 0},
        {"threads", 't', "N", 0,
         "Run the workload on each of N threads in one heap (default: 1; 2 for warehouse)", 0},
        {"swaps", OPTION_SWAPS, "N", 0, "Swaps in each step of gcold (default: 100)", 0},
        {"json", 'j', NULL, 0, "Report in JSON", 0},
        {0},
    };
    static const struct argp parser = {
        .options = options,
        .parser = parse_option,
        .args_doc = "WORKLOAD",
        .doc = "Run one workload, check its result, and report its time, stalls and memory.",
        .children = sources_parsers,
        .help_filter = filter_help,
    };
    struct request request = {
        .job = {.allocator = allocators[0], .parameters = {.scale = 1, .swaps = DEFAULT_SWAPS}}};
    argp_parse(&parser, argc, argv, 0, NULL, &request);

    elder_config *const config = new_config();
    if (!request.heap)
        set_heap(config, &request.job, DEFAULT_HEAP);
    sources_apply(&request.sources, config);
    if (request.heap)
        set_heap(config, &request.job, request.heap);
    request.job.config = config;

    json_t *const report = job_run(&request.job);
    if (request.json)
        report_print_json(report, stdout);
    else
        report_print_text(report, stdout);
    json_decref(report);
    elder_config_free(config);
    sources_free(&request.sources);
}
