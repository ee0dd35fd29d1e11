#include "cli/subjects.h"

#include "cli/help.h"
#include "cli/programs.h"
#include "harness/quit.h"
#include "harness/settings.h"
#include "lab/input.h"
#include "lab/process.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_TIMEOUT_SECONDS = 300,
};

enum {
    OPTION_HEAP = 256,
    OPTION_TIMEOUT,
    OPTION_SAME_OUTPUT,
    OPTION_INPUT,
};

static void refuse_if_command(const char *own_name, const char *argument)
{
    if (is_command(argument))
        quit(
            EXIT_USAGE,
            "'%s' is neither a workload nor a Scheme file; to measure a command, put -- before it: "
            "%s -- %s ...",
            printable(argument), own_name, printable(argument));
}

/* An option must not be given in vain. */
static void check_options(const struct argp_state *state, const struct subjects *subjects)
{
    const struct experiment *const experiment = &subjects->experiment;
    size_t workloads = 0;
    for (size_t i = 0; i < experiment->programs.count; i++)
        workloads += experiment->programs.items[i].live_bytes != 0;
    const char *const option = subjects->workload.given;
    if (option && workloads == 0)
        argp_error(state, "%s is only for the built-in workloads", option);
    if (option && workloads < experiment->programs.count)
        fprintf(stderr, "elder: %s changes only the built-in workloads\n", option);
    if (subjects->input && workloads == experiment->programs.count)
        argp_error(state, "--input is for commands and Scheme programs; a workload reads nothing");
    if (workloads < experiment->programs.count)
        input_open(subjects->input);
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
    check_options(state, subjects);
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
    case OPTION_INPUT:
        subjects->input = argument;
        return 0;
    case ARGP_KEY_ARG:
        refuse_if_command(state->name, argument);
        APPEND(&experiment->programs, is_path(argument)
                                          ? scheme_program(argument)
                                          : workload_program(state, &subjects->workload, argument));
        return 0;
    case ARGP_KEY_END:
        finish(state, subjects);
        return 0;
    default:
        return ARGP_ERR_UNKNOWN;
    }
}

static char *filter_help(int key, const char *words, void *)
{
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
    {"input", OPTION_INPUT, "FILE", 0,
     "Each run's standard input (default: what is piped to this command)", 0},
    {"same-output", OPTION_SAME_OUTPUT, nullptr, 0,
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
    struct texts line = {}, name = {};
    struct program program = {};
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
    /* The command's own options would be refused first, which explains nothing. */
    for (int i = 1; own_count == argc && i < argc; i++)
        if (argv[i - 1][0] != '-')
            refuse_if_command(argv[0], argv[i]);
    subjects->experiment.command_line = printable(joined(&line, " "));
    program.name = printable(joined(&name, " "));
    if (name.count > 0)
        APPEND(&subjects->experiment.programs, program);
    argp_parse(parser, own_count, argv, 0, nullptr, input);
}

void quit_if_interrupted(void)
{
    if (!interruption())
        return;
    fflush(stdout);
    fputs("elder: interrupted; the results are of the runs that finished\n", stderr);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    raise(interruption());
}
