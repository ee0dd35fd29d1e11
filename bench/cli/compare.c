/* elder compare */
#include "allocators/table.h"
#include "cli/commands.h"
#include "cli/destination.h"
#include "cli/subjects.h"
#include "harness/quit.h"
#include "lab/measures.h"
#include "lab/outputs.h"

#include <string.h>

enum {
    DEFAULT_RUNS = 7,
    MAX_RUNS = 500,
    MAX_VARIANTS = 1000,
};

enum format {
    FORMAT_JSON,
    FORMAT_CSV,
    FORMAT_HTML,
    FORMAT_SVG,
    FORMAT_COUNT,
};

enum {
    OPTION_FORMAT = 256, /* plus the format */
    OPTION_BARRIERS = OPTION_FORMAT + FORMAT_COUNT,
    OPTION_NO_BARRIERS,
    OPTION_BARRIER_RUNS,
    OPTION_TRACED_RUNS,
    OPTION_PLOT,
};

struct request {
    struct subjects subjects;
    struct texts varied, allocators;
    const char *paths[FORMAT_COUNT];
    bool barriers_given, traced_runs_given;
};

static const char *name_with(const char *name, const char *part)
{
    return text("%s%s%s", name, *name ? ", " : "", printable(part));
}

/* Adds the variant under every combination of the varied keys from `axis` on. */
static void add_combinations(const struct argp_state *state, struct request *request,
                             struct variant variant, size_t axis)
{
    struct experiment *const experiment = &request->subjects.experiment;
    if (axis == request->varied.count) {
        if (experiment->variants.count == MAX_VARIANTS)
            argp_error(state, "that makes more than %d variants", MAX_VARIANTS);
        if (!*variant.name)
            variant.name = variant.allocator->name;
        variant_check(&variant);
        APPEND(&experiment->variants, variant);
        return;
    }
    const char *const varied = request->varied.items[axis];
    const int key_length = (int)strcspn(varied, "=") + 1;
    struct texts values = {};
    split_at_commas(&values, varied + key_length);
    for (size_t i = 0; i < values.count; i++) {
        const char *const setting = text("%.*s%s", key_length, varied, values.items[i]);
        struct variant next = variant_with(&variant, setting);
        next.name = name_with(variant.name, setting);
        add_combinations(state, request, next, axis + 1);
    }
}

/* A peer is one variant, and takes only its heap's size from the settings. */
static void add_variants(const struct argp_state *state, struct request *request,
                         const struct allocator *allocator)
{
    const struct subjects *const subjects = &request->subjects;
    const struct texts *const files = &subjects->sources.files;
    const bool usual = allocator == allocators[0];
    for (size_t i = 0; !usual && i < subjects->experiment.programs.count; i++)
        if (!subjects->experiment.programs.items[i].live_bytes)
            argp_error(state, "only the built-in workloads run on %s", allocator->name);

    const char *const name = usual ? "" : allocator->name;
    struct variant variant = {name, allocator, files->count ? files->items[0] : nullptr,
                              subjects->sources.assignments};
    if (!allocator->on_elder || files->count < 2) {
        add_combinations(state, request, variant, allocator->on_elder ? 0 : request->varied.count);
        return;
    }
    for (size_t i = 0; i < files->count; i++) {
        variant.file = files->items[i];
        variant.name = name_with(name, variant.file);
        add_combinations(state, request, variant, 0);
    }
}

static bool varies(const struct request *request, const char *prefix)
{
    for (size_t i = 0; i < request->varied.count; i++)
        if (strncasecmp(request->varied.items[i], prefix, strlen(prefix)) == 0)
            return true;
    return false;
}

static void finish(const struct argp_state *state, struct request *request)
{
    struct experiment *const experiment = &request->subjects.experiment;
    if (request->allocators.count == 0)
        APPEND(&request->allocators, allocators[0]->name);
    for (size_t i = 0; i < request->allocators.count; i++)
        add_variants(state, request, find_allocator(state, request->allocators.items[i]));
    if (!request->barriers_given)
        experiment->barriers = experiment->barrier_runs > 0 || varies(request, "barrier.");
    if (experiment->barrier_runs == 0)
        experiment->barrier_runs = experiment->runs;
    if (experiment->heaps.count > 0 && varies(request, "heap.max="))
        argp_error(state, "--heap would override --vary heap.max");
    if (!request->traced_runs_given &&
        (request->paths[FORMAT_HTML] || experiment->plot != PLOT_FIRST))
        experiment->traced_runs = 1;
    if (experiment->plot != PLOT_FIRST &&
        (!request->paths[FORMAT_SVG] || experiment->traced_runs == 0))
        argp_error(state, "--plot needs --svg, and a traced run");
    for (enum format format = 0; format < FORMAT_COUNT; format++) {
        const char *const path = request->paths[format];
        for (enum format other = 0; path && other < format; other++)
            if (request->paths[other] && strcmp(path, request->paths[other]) == 0)
                argp_error(state, "two formats cannot both go to '%s'", path);
        if (path)
            destination_check(path);
    }
}

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct request *const request = state->input;
    struct experiment *const experiment = &request->subjects.experiment;
    switch (key) {
    case ARGP_KEY_INIT:
        state->child_inputs[0] = &request->subjects;
        return 0;
    case 'v':
        if (!strchr(argument, '='))
            argp_error(state, "--vary takes KEY=VALUE,VALUE..., not '%s'", argument);
        APPEND(&request->varied, argument);
        return 0;
    case 'a':
        split_at_commas(&request->allocators, argument);
        return 0;
    case 'r':
        experiment->runs = parse_count(state, "--runs", argument, 1, MAX_RUNS);
        return 0;
    case 'm':
        if (!measure_exists(argument))
            argp_error(state, "there is no measure '%s'; docs/laboratory.md lists them", argument);
        experiment->measure = argument;
        return 0;
    case OPTION_PLOT:
        if (strcmp(argument, "memory") != 0 && strcmp(argument, "utilisation") != 0)
            argp_error(state, "--plot takes memory or utilisation, not '%s'", argument);
        experiment->plot = strcmp(argument, "memory") == 0 ? PLOT_MEMORY : PLOT_UTILISATION;
        return 0;
    case OPTION_TRACED_RUNS:
        experiment->traced_runs = parse_count(state, "--traced-runs", argument, 0, MAX_RUNS);
        request->traced_runs_given = true;
        return 0;
    case OPTION_BARRIER_RUNS:
        experiment->barrier_runs = parse_count(state, "--barrier-runs", argument, 1, MAX_RUNS);
        return 0;
    case OPTION_BARRIERS:
    case OPTION_NO_BARRIERS:
        experiment->barriers = key == OPTION_BARRIERS;
        request->barriers_given = true;
        return 0;
    case OPTION_FORMAT + FORMAT_JSON:
    case OPTION_FORMAT + FORMAT_CSV:
    case OPTION_FORMAT + FORMAT_HTML:
    case OPTION_FORMAT + FORMAT_SVG:
        request->paths[key - OPTION_FORMAT] = argument;
        return 0;
    case ARGP_KEY_END:
        finish(state, request);
        return 0;
    default:
        return ARGP_ERR_UNKNOWN;
    }
}

static void write_results(const struct request *request)
{
    static void (*const writers[FORMAT_COUNT])(const struct experiment *,
                                               FILE *) = {[FORMAT_JSON] = write_json,
                                                          [FORMAT_CSV] = write_csv,
                                                          [FORMAT_HTML] = write_html,
                                                          [FORMAT_SVG] = write_svg};
    FILE *terminal = stdout;
    for (enum format format = 0; format < FORMAT_COUNT; format++)
        if (is_standard_output(request->paths[format]))
            terminal = stderr;
    write_terminal(&request->subjects.experiment, terminal);
    for (enum format format = 0; format < FORMAT_COUNT; format++) {
        const char *const path = request->paths[format];
        if (!path)
            continue;
        FILE *const stream = destination_open(path);
        writers[format](&request->subjects.experiment, stream);
        destination_close(path, stream);
        if (!is_standard_output(path))
            fprintf(terminal, "Wrote %s\n", printable(path));
    }
}

/* Running out of memory in a small heap is a result like any other. A wrong answer is not. */
static void quit_if_worthless(const struct experiment *experiment)
{
    bool measured = false;
    fflush(stdout);
    for (size_t g = 0; g < experiment->groups.count; g++) {
        for (size_t i = 0; i < experiment->variants.count; i++) {
            const struct cell *const cell = &experiment->groups.items[g].cells[i];
            measured |= cell->passes[PASS_TIMED].status == STATUS_OK;
            for (enum pass pass = 0; pass < PASS_COUNT; pass++)
                if (cell->passes[pass].status == STATUS_WRONG_CHECKSUM)
                    quit(EXIT_WRONG_RESULT, "a run gave a wrong result");
        }
    }
    if (!measured)
        quit(EXIT_ERROR, "every variant failed");
}

void command_compare(int argc, char **argv)
{
    static const struct argp_option options[] = {
        {"vary", 'v', "KEY=A,B...", 0, "Try each value; several keys give every combination", 0},
        {"allocator", 'a', "A,B...", 0, "Run on each of these (default: elder)", 0},
        {"runs", 'r', "N", 0, "Runs of each variant (default: 7); a verdict needs 4", 0},
        {"measure", 'm', "NAME", 0,
         "Judge by this, such as cpu_ns, max_pause_ns or any statistic (default: wall_ns)", 0},
        {"barriers", OPTION_BARRIERS, nullptr, 0,
         "Break down the barrier's cost, in further runs (default: if a barrier key is varied)", 0},
        {"no-barriers", OPTION_NO_BARRIERS, nullptr, 0, "Do not break it down", 0},
        {"barrier-runs", OPTION_BARRIER_RUNS, "N", 0,
         "Runs of each build that times the mutator (default: as --runs)", 0},
        {"traced-runs", OPTION_TRACED_RUNS, "N", 0,
         "Further runs with a trace; if any, one more samples memory (default: 1 for --html, or "
         "else 0)",
         0},
        {nullptr, 0, nullptr, 0, "Output, besides the table; - is standard output:", 1},
        {"json", OPTION_FORMAT + FORMAT_JSON, "FILE", 0, "Every measure of every run", 1},
        {"csv", OPTION_FORMAT + FORMAT_CSV, "FILE", 0, "A row for each measure of each variant", 1},
        {"html", OPTION_FORMAT + FORMAT_HTML, "FILE", 0, "A report with plots; needs gnuplot", 1},
        {"svg", OPTION_FORMAT + FORMAT_SVG, "FILE", 0, "The report's first plot alone", 1},
        {"plot", OPTION_PLOT, "WHAT", 0,
         "For --svg: the first program's memory or utilisation over time instead", 1},
        {0},
    };
    static const struct argp_child children[] = {{.argp = &subjects_parser}, {0}};
    static const struct argp parser = {
        .options = options,
        .parser = parse_option,
        .args_doc = "WORKLOAD[:SCALE]...\nFILE.scm...\n-- PROGRAM [ARGUMENT...]",
        .doc = "Compare settings, config files, heap sizes and allocators, on workloads, Scheme "
               "programs or any program that is linked with Elder. The first variant is the "
               "baseline.\vExamples:\n"
               "  elder compare --vary barrier.scheme=frames,cards,buffer,hash gcold splay\n"
               "  elder compare -a elder,bdwgc --heap 2x,3x,5x --html report.html gcbench\n"
               "  elder compare -c old.conf -c new.conf -- ./vm script",
        .children = children,
    };
    struct request request = {.subjects.experiment = {.runs = DEFAULT_RUNS, .measure = "wall_ns"}};
    subjects_parse(&parser, argc, argv, &request, &request.subjects);
    experiment_run(&request.subjects.experiment);
    write_results(&request);
    quit_if_interrupted();
    quit_if_worthless(&request.subjects.experiment);
}
