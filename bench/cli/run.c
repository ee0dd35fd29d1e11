/* elder run */
#include "allocators/table.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/help.h"
#include "cli/sources.h"
#include "harness/lockstep.h"
#include "harness/quit.h"
#include "harness/report.h"
#include "harness/settings.h"

enum {
    OPTION_HEAP = 256,
};

struct request {
    struct workload_options workload;
    struct sources sources;
    struct job job;
    const char *heap; /* NULL unless given */
    bool json;
};

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct request *const request = state->input;
    switch (key) {
    case ARGP_KEY_INIT:
        state->child_inputs[0] = &request->sources;
        state->child_inputs[1] = &request->workload;
        return 0;
    case 'a':
        request->job.allocator = find_allocator(state, argument);
        return 0;
    case 'j':
        request->json = true;
        return 0;
    case OPTION_HEAP:
        request->heap = argument;
        return 0;
    case ARGP_KEY_ARG:
        /* Argp hands over the arguments after all the options. */
        if (request->job.workload)
            argp_error(state, "one workload at a time");
        request->job = find_job(state, request->job.allocator, argument, &request->workload);
        if (request->workload.swaps_given && !request->job.workload->swaps)
            argp_error(state, "%s does not take --swaps", argument);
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
    help_workloads(stream);
    fputs("\nExit status: 1 for a bad config, 2 for bad usage, 3 if memory ran out, 4 if\n"
          "the workload's result is wrong.\n",
          stream);
}

static char *filter_help(int key, const char *text, void *input)
{
    (void)input;
    return help_append(key, text, write_help);
}

static void set_heap(elder_config *config, const struct job *job, const char *heap)
{
    elder_error error;
    if (!elder_config_set(config, "heap.max", heap_size(heap, job_live_bytes(job)).text, &error))
        quit_with(&error);
}

void command_run(int argc, char **argv)
{
    static const struct argp_option options[] = {
        {"allocator", 'a', "NAME", 0, "Run on this allocator (default: elder)", 0},
        {"heap", OPTION_HEAP, "SIZE", 0,
         "A size such as 512M, or a multiple of the peak live bytes such as 3x (default: the "
         "config's heap.max if it sets one, or " DEFAULT_HEAP ")",
         0},
        {"json", 'j', NULL, 0, "Report in JSON", 0},
        {0},
    };
    static const struct argp_child children[] = {
        {.argp = &sources_parser}, {.argp = &workload_parser}, {0}};
    static const struct argp parser = {
        .options = options,
        .parser = parse_option,
        .args_doc = "WORKLOAD",
        .doc = "Run one workload, check its result, and report its time, stalls and memory.",
        .children = children,
        .help_filter = filter_help,
    };
    struct request request = {.job.allocator = allocators[0]};
    argp_parse(&parser, argc, argv, 0, NULL, &request);

    elder_config *const config = new_config();
    elder_error error;
    if (!elder_config_add_policy(config, &lockstep_policy, &error))
        quit_with(&error);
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
}
