/* elder tune */
#include "allocators/table.h"
#include "cli/commands.h"
#include "cli/destination.h"
#include "cli/subjects.h"
#include "harness/quit.h"
#include "harness/settings.h"
#include "lab/machine.h"
#include "lab/outputs.h"
#include "lab/search.h"
#include "lab/table.h"

#include <string.h>
#include <sys/param.h>

enum {
    DEFAULT_BUDGET_SECONDS = 120,
};

struct request {
    struct subjects subjects;
    struct search search;
    const char *path;
};

static void finish(const struct argp_state *state, struct request *request)
{
    const struct subjects *const subjects = &request->subjects;
    const struct experiment *const experiment = &subjects->experiment;
    const struct texts *const files = &subjects->sources.files;
    if (experiment->programs.count > 1 || experiment->heaps.count > 1 || files->count > 1)
        argp_error(state, "one program, one heap size and one config file at a time");
    struct search *const search = &request->search;
    const struct variant start = {"the start", allocators[0],
                                  files->count ? files->items[0] : nullptr,
                                  subjects->sources.assignments};
    const char *const description = variant_describe(&start);
    if (!description)
        quit(EXIT_ERROR, "the starting settings do not agree; `elder check' says why");

    /* What is not set is described in a comment. */
    const bool set = strstr(description, "  max = ") != nullptr;
    search->program = experiment->programs.items;
    const char *heap = experiment->heaps.count ? experiment->heaps.items[0] : nullptr;
    if (!heap && !set && search->program->live_bytes)
        heap = DEFAULT_HEAP;
    search->start = variant_in_heap(&start, search->program, heap);
    if (!variant_describe(&search->start))
        quit(EXIT_ERROR, "the starting settings do not agree with a heap of %s", heap);
    search->bounded = heap || set;
    search->timeout_seconds = experiment->timeout_seconds;
    destination_check(request->path);
}

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct request *const request = state->input;
    switch (key) {
    case ARGP_KEY_INIT:
        state->child_inputs[0] = &request->subjects;
        return 0;
    case 'b':
        request->search.budget_seconds = parse_seconds(state, "--budget", argument);
        return 0;
    case 'p':
        request->search.pause_limit_ns = parse_seconds(state, "--pause", argument) * NS_PER_SECOND;
        if (request->search.pause_limit_ns > (double)NS_PER_SECOND * 3600)
            argp_error(state, "--pause takes up to an hour, not '%s'", argument);
        return 0;
    case 'o':
        request->path = argument;
        return 0;
    case ARGP_KEY_END:
        finish(state, request);
        return 0;
    default:
        return ARGP_ERR_UNKNOWN;
    }
}

static const char *outcome_line(const struct finding *finding, const char *label,
                                const char *measure)
{
    const char *const before =
        amount_text(measure, series_estimate(&finding->before, measure).median);
    if (finding->changes.count == 0)
        return text("  %-14s %s", label, before);
    char *const line =
        text("  %-14s %s -> %s, %s", label, before,
             amount_text(measure, series_estimate(&finding->after, measure).median),
             ratio_text(measure, series_ratio(&finding->after, &finding->before, measure)));
    for (char *end = line + strlen(line); end[-1] == ' ';)
        *--end = '\0';
    return line;
}

static const struct series *chosen_in(const struct finding *finding)
{
    return finding->changes.count ? &finding->after : &finding->before;
}

/* Why the search cannot vouch for what it chose; null if it can. */
static const char *objection_to(const struct search *search, const struct finding *finding)
{
    const struct series *const sides[] = {&finding->before, chosen_in(finding)};
    for (size_t i = 0; i < 2; i++) {
        if (sides[i]->status != STATUS_OK)
            return text("a fresh run of %s ended in: %s (%s)", i == 0 ? "the start" : "the changes",
                        status_name(sides[i]->status), sides[i]->detail);
        if (sides[i]->count < LEAST_DECISIVE_RUNS)
            return "too few fresh runs were made";
    }
    if (!meets_limit(search, chosen_in(finding)))
        return text("no settings that were tried meet the limit of %s",
                    amount_text("pause_ns", search->pause_limit_ns));
    return finding->changes.count && !finding->confirmed
               ? "the gain is not confirmed by the fresh runs"
               : nullptr;
}

/* Where the start misses the limit, it is the pause that has been confirmed, and not the time. */
static const char *verdict_on(const struct search *search, const struct finding *finding)
{
    if (meets_limit(search, &finding->before))
        return "The gain in time is confirmed.";
    const struct ratio time = series_ratio(&finding->after, &finding->before, "wall_ns");
    return time.value > 1
               ? text("The shorter pause is confirmed. It takes %.2f times as long.", time.value)
               : "The shorter pause is confirmed.";
}

static struct texts account_of(const struct search *search, const struct finding *finding)
{
    struct texts lines = {};
    const char *const limit = amount_text("pause_ns", search->pause_limit_ns);
    APPEND(&lines, search->pause_limit_ns > 0
                       ? text("Goal: the least time with no pause over %s.", limit)
                       : "Goal: the least time.");
    APPEND(&lines, text("Tried %zu settings, until %s.", finding->tried,
                        finding->exhausted ? "none was left" : "time ran out"));
    APPEND(&lines, finding->changes.count ? "The search chose:" : "None beat the start.");
    for (size_t i = 0; i < finding->changes.count; i++)
        APPEND(&lines, text("  %s", finding->changes.items[i]));
    const size_t runs = MIN(series_sample(&finding->before, "wall_ns").count,
                            series_sample(chosen_in(finding), "wall_ns").count);
    if (runs > 0) {
        APPEND(&lines, text("Medians of %zu fresh runs:", runs));
        APPEND(&lines, outcome_line(finding, "time", "wall_ns"));
        APPEND(&lines, outcome_line(finding, "longest pause", "max_pause_ns"));
        APPEND(&lines, outcome_line(finding, "peak RSS", "peak_rss_bytes"));
    }
    if (sameness_note(search->program, finding->sameness))
        APPEND(&lines, sameness_note(search->program, finding->sameness));
    if (objection_to(search, finding))
        return lines;
    if (finding->changes.count > 0)
        APPEND(&lines, verdict_on(search, finding));
    if (search->pause_limit_ns > 0)
        APPEND(&lines, text("The limit of %s is met, in the median run.", limit));
    return lines;
}

/* A description always sets the preset. If the variant does not, that would override the program's
   own, under which it was measured. */
static const char *file_text(const struct variant *variant)
{
    const char *const description = variant_describe(variant);
    if (variant_names_preset(variant))
        return description;
    const char *const line = strstr(description, "\npreset = ") + 1;
    return text("%.*s# %s", (int)(line - description), description, line);
}

void command_tune(int argc, char **argv)
{
    static const struct argp_option options[] = {
        {"budget", 'b', "TIME", 0, "How long to take, the confirmation included (default: 2m)", 0},
        {"pause", 'p', "TIME", 0,
         "Keep the longest pause within this, such as 2ms (default: seek throughput alone)", 0},
        {"output", 'o', "FILE", 0, "Write the config file here (default: standard output)", 0},
        {0},
    };
    static const struct argp_child children[] = {{.argp = &subjects_parser}, {0}};
    static const struct argp parser = {
        .options = options,
        .parser = parse_option,
        .args_doc = "WORKLOAD[:SCALE]\nFILE.scm\n-- PROGRAM [ARGUMENT...]",
        .doc = "Search for the settings under which a program runs fastest, confirm the gain on "
               "fresh runs, and write a config file; or say why not, and fail. The search starts "
               "from --config and --set, "
               "and leaves heap.max alone.\vExample:\n"
               "  elder tune --pause 2ms --heap 512M -o gc.conf -- ./vm script",
        .children = children,
    };
    struct request request = {.search.budget_seconds = DEFAULT_BUDGET_SECONDS, .path = "-"};
    subjects_parse(&parser, argc, argv, &request, &request.subjects);
    const struct finding finding = search_run(&request.search);
    const struct texts account = account_of(&request.search, &finding);
    const char *const objection = objection_to(&request.search, &finding);
    if (objection) {
        fprintf(stderr, "%s\n", joined(&account, "\n"));
        quit_if_interrupted();
        quit(EXIT_ERROR, "no config is written: %s", objection);
    }
    /* This reads the starting file, which may be the one that is about to be written. */
    const char *const description = file_text(&finding.best);

    FILE *const stream = destination_open(request.path);
    fprintf(stream, "# Written by: %s\n# On: %s\n# %s\n\n%s",
            request.subjects.experiment.command_line, machine_text(), joined(&account, "\n# "),
            description);
    destination_close(request.path, stream);
    if (!is_standard_output(request.path))
        printf("%s\nWrote %s\n", joined(&account, "\n"), printable(request.path));
    quit_if_interrupted();
}
