/* elder run */
#include "allocators/table.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/help.h"
#include "cli/programs.h"
#include "cli/sources.h"
#include "harness/lockstep.h"
#include "harness/quit.h"
#include "harness/report.h"
#include "harness/settings.h"
#include "lab/experiment.h"
#include "lab/input.h"

#include <math.h>
#include <stdlib.h>

enum {
    OPTION_HEAP = 256,
    SCHEME_TIMEOUT_SECONDS = 365 * 24 * 3600,
};

struct request {
    struct workload_options workload;
    struct sources sources;
    struct job job;
    const char *scheme; /* a file to run in place of the job; or null */
    const char *heap;   /* Null unless given */
    bool json;
};

static void take_scheme(const struct argp_state *state, struct request *request, const char *path)
{
    if (is_command(path))
        argp_error(state,
                   "'%s' is neither a workload nor a Scheme file; to measure a command: "
                   "elder compare -- %s ...",
                   printable(path), printable(path));
    if (!is_path(path))
        return;
    if (request->workload.given)
        argp_error(state, "%s is only for the built-in workloads", request->workload.given);
    if (request->job.allocator != allocators[0])
        argp_error(state, "only the built-in workloads run on %s", request->job.allocator->name);
    if (request->sources.files.count > 1)
        argp_error(state, "a Scheme program takes one config file");
    request->scheme = path;
}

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
        if (request->job.workload || request->scheme)
            argp_error(state, "one workload at a time, or one Scheme file");
        take_scheme(state, request, argument);
        if (request->scheme)
            return 0;
        request->job = find_job(state, request->job.allocator, argument, &request->workload);
        if (request->workload.swaps_given && !request->job.workload->swaps)
            argp_error(state, "%s does not take --swaps", argument);
        return 0;
    case ARGP_KEY_NO_ARGS:
        argp_error(state, "a workload is needed, which --help lists, or a Scheme file");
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

static char *filter_help(int key, const char *text, void *)
{
    return help_append(key, text, write_help);
}

static void set_heap(elder_config *config, const struct job *job, const char *heap)
{
    elder_error error;
    if (!elder_config_set(config, "heap.max", heap_size(heap, job_live_bytes(job)).text, &error))
        quit_with(&error);
}

static void print_report(const struct request *request, json_t *report)
{
    if (request->json)
        report_print_json(report, stdout);
    else
        report_print_text(report, stdout);
    json_decref(report);
}

static void copy_measure(json_t *report, const struct trial *trial, const char *name)
{
    const double value = measure_of(&trial->measures, name);
    if (!isnan(value))
        report_add_count(report, name, (uint64_t)value);
}

/* As in a workload's run, the environment overrides the options. */
static struct variant variant_for(const struct request *request, const struct program *program)
{
    const struct texts *const files = &request->sources.files;
    const struct variant given = {"", allocators[0],
                                  files->count ? files->items[0] : getenv("ELDER_CONFIG"),
                                  request->sources.assignments};
    const struct variant variant = variant_in_heap(&given, program, request->heap);
    if (files->count && getenv("ELDER_CONFIG"))
        quit(EXIT_USAGE, "a Scheme program takes one config file: --config or $ELDER_CONFIG");
    variant_check(&variant);
    const char *const options = getenv("ELDER_OPTIONS");
    return options && *options ? variant_with(&variant, options) : variant;
}

static void run_scheme(const struct request *request)
{
    struct program program = scheme_program(request->scheme);
    program.echo = request->json ? stderr : stdout;
    const struct variant variant = variant_for(request, &program);
    input_open(nullptr);
    const struct trial trial =
        trial_run(&program, &variant, RECORD_NOTHING, SCHEME_TIMEOUT_SECONDS);
    if (trial.status != STATUS_OK)
        quit(trial.status == STATUS_OUT_OF_MEMORY ? EXIT_OUT_OF_MEMORY : EXIT_ERROR, "%s: %s (%s)",
             program.name, status_name(trial.status), trial.detail);
    static const char *const totals[] = {"heap_bytes", "wall_ns", "cpu_ns", "peak_rss_bytes"};
    json_t *const report = report_new();
    report_add(report, "program", json_string(program.name));
    for (size_t i = 0; i < sizeof totals / sizeof *totals; i++)
        copy_measure(report, &trial, totals[i]);
    json_t *const statistics = report_add_section(report, "statistics");
    for (enum elder_statistic each = 0; elder_stat_name(each); each++)
        copy_measure(statistics, &trial, elder_stat_name(each));
    json_decref(trial.measures.numbers);
    print_report(request, report);
}

void command_run(int argc, char **argv)
{
    static const struct argp_option options[] = {
        {"allocator", 'a', "NAME", 0, "Run on this allocator (default: elder)", 0},
        {"heap", OPTION_HEAP, "SIZE", 0,
         "A size such as 512M, or a multiple of the peak live bytes such as 3x (default: the "
         "config's heap.max if it sets one, or " DEFAULT_HEAP ")",
         0},
        {"json", 'j', nullptr, 0, "Report in JSON", 0},
        {0},
    };
    static const struct argp_child children[] = {
        {.argp = &sources_parser}, {.argp = &workload_parser}, {0}};
    static const struct argp parser = {
        .options = options,
        .parser = parse_option,
        .args_doc = "WORKLOAD\nFILE.scm",
        .doc = "Run one workload, check its result, and report its time, stalls and memory; or run "
               "and report on a Scheme program.",
        .children = children,
        .help_filter = filter_help,
    };
    struct request request = {.job.allocator = allocators[0]};
    argp_parse(&parser, argc, argv, 0, nullptr, &request);
    if (request.scheme) {
        run_scheme(&request);
        return;
    }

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

    print_report(&request, job_run(&request.job));
    elder_config_free(config);
}
