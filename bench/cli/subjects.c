#include "cli/subjects.h"

#include "allocators/table.h"
#include "cli/help.h"
#include "harness/quit.h"
#include "harness/settings.h"
#include "lab/process.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    DEFAULT_TIMEOUT_SECONDS = 300,
};

enum {
    OPTION_HEAP = 256,
    OPTION_TIMEOUT,
    OPTION_SAME_OUTPUT,
};

static char *own_path(void)
{
    char *const path = lasting(PATH_MAX, 1);
    if (readlink("/proc/self/exe", path, PATH_MAX - 1) < 0)
        quit(EXIT_ERROR, "cannot find this program in /proc/self/exe: %s", strerror(errno));
    return path;
}

static struct program workload_program(const struct argp_state *state,
                                       const struct subjects *subjects, const char *argument)
{
    const char *const colon = strchrnul(argument, ':');
    const char *const name = text("%.*s", (int)(colon - argument), argument);
    struct job job = find_job(state, allocators[0], name, &subjects->workload);
    if (*colon)
        job.parameters.scale *= parse_scale(state, name, colon + 1);
    struct program program = {.name = printable(argument), .live_bytes = job_live_bytes(&job)};
    APPEND(&program.arguments, own_path());
    split_at_commas(&program.arguments, text("run,%s,--json,--scale=%.17g,--threads=%u", name,
                                             job.parameters.scale, job.parameters.threads));
    if (job.workload->swaps)
        APPEND(&program.arguments, text("--swaps=%u", job.parameters.swaps));
    return program;
}

static struct program scheme_program(const char *path)
{
    if (access(path, R_OK) != 0)
        quit(EXIT_ERROR, "cannot read %s: %s", path, strerror(errno));
    const char *const neighbour = text("%s/elder-scheme", dirname(own_path()));
    struct program program = {.name = printable(path)};
    APPEND(&program.arguments, access(neighbour, X_OK) == 0 ? neighbour : "elder-scheme");
    APPEND(&program.arguments, path);
    return program;
}

static struct program shell_program(const char *command)
{
    struct program program = {.name = printable(command)};
    split_at_commas(&program.arguments, "/bin/sh,-c,--");
    APPEND(&program.arguments, command);
    return program;
}

/* Workloads have plain names. Anything else that is given as an argument is a Scheme file. */
static bool is_path(const char *argument)
{
    return strchr(argument, '/') || strcspn(argument, ".") < strcspn(argument, ":");
}

static void finish(const struct argp_state *state, struct subjects *subjects)
{
    const struct experiment *const experiment = &subjects->experiment;
    if (experiment->programs.count == 0)
        argp_error(state, "a workload, a Scheme file or a command is needed");
    for (size_t i = 0; i < experiment->programs.count; i++) {
        experiment->programs.items[i].same_output = subjects->same_output;
        for (size_t heap = 0; heap < experiment->heaps.count; heap++)
            (void)heap_size(experiment->heaps.items[heap],
                            experiment->programs.items[i].live_bytes);
    }
    if (getenv("ELDER_CONFIG") || getenv("ELDER_OPTIONS"))
        fputs("elder: $ELDER_CONFIG and $ELDER_OPTIONS are ignored; use --config and --set\n",
              stderr);
}

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct subjects *const subjects = state->input;
    struct experiment *const experiment = &subjects->experiment;
    switch (key) {
    case ARGP_KEY_INIT:
        state->child_inputs[0] = &subjects->workload;
        experiment->timeout_seconds = DEFAULT_TIMEOUT_SECONDS;
        return 0;
    case 'c':
        APPEND(&subjects->sources.files, argument);
        return 0;
    case 's':
        sources_assign(state, &subjects->sources, argument);
        return 0;
    case 'x':
        APPEND(&experiment->programs, shell_program(argument));
        return 0;
    case OPTION_HEAP:
        split_at_commas(&experiment->heaps, argument);
        return 0;
    case OPTION_TIMEOUT:
        experiment->timeout_seconds = parse_seconds(state, "--timeout", argument);
        return 0;
    case OPTION_SAME_OUTPUT:
        subjects->same_output = true;
        return 0;
    case ARGP_KEY_ARG:
        APPEND(&experiment->programs, is_path(argument)
                                          ? scheme_program(argument)
                                          : workload_program(state, subjects, argument));
        return 0;
    case ARGP_KEY_END:
        finish(state, subjects);
        return 0;
    default:
        return ARGP_ERR_UNKNOWN;
    }
}

static char *filter_help(int key, const char *words, void *input)
{
    (void)input;
    return help_append(key, words, help_workloads);
}

static const struct argp_option options[] = {
    {"command", 'x', "TEXT", 0, "Measure a shell command that runs a program linked with Elder", 0},
    {"config", 'c', "FILE", 0, "Use a config file; compare takes several, one against another", 0},
    {"set", 's', "KEY=VALUE", 0, "Set one key in every run; `elder --help' lists the keys", 0},
    {"heap", OPTION_HEAP, "SIZE", 0,
     "A size such as 512M, or for a workload a multiple of its live bytes (default: " DEFAULT_HEAP
     "); compare takes a list, such as 2x,3x,5x",
     0},
    {"timeout", OPTION_TIMEOUT, "TIME", 0, "End a run that takes this long (default: 5m)", 0},
    {"same-output", OPTION_SAME_OUTPUT, NULL, 0,
     "Take what a command or Scheme program prints as its checksum", 0},
    {0},
};
static const struct argp_child children[] = {{.argp = &workload_parser}, {0}};
const struct argp subjects_parser = {
    .options = options, .parser = parse_option, .children = children, .help_filter = filter_help};

/* As a shell would need it. */
static const char *quoted(const char *word)
{
    if (*word && !strpbrk(word, " \t\n!\"#$&'()*;<>?[\\]^`{|}~"))
        return word;
    const char *result = "'";
    for (size_t length; word[length = strcspn(word, "'")]; word += length + 1)
        result = text("%s%.*s'\\''", result, (int)length, word);
    return text("%s%s'", result, word);
}

void subjects_parse(const struct argp *parser, int argc, char **argv, void *input,
                    struct subjects *subjects)
{
    struct texts line = {0}, name = {0};
    struct program program = {0};
    int own_count = argc;
    APPEND(&line, argv[0]);
    for (int i = 1; i < argc; i++) {
        APPEND(&line, quoted(argv[i]));
        if (i > own_count) {
            APPEND(&program.arguments, argv[i]);
            APPEND(&name, quoted(argv[i]));
        } else if (strcmp(argv[i], "--") == 0) {
            own_count = i;
        }
    }
    subjects->experiment.command_line = printable(joined(&line, " "));
    program.name = printable(joined(&name, " "));
    if (name.count > 0)
        APPEND(&subjects->experiment.programs, program);
    argp_parse(parser, own_count, argv, 0, NULL, input);
}

void quit_if_interrupted(void)
{
    if (!interruption())
        return;
    fflush(stdout);
    fputs("elder: interrupted; the results are of the runs that finished\n", stderr);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    raise(interruption());
}
