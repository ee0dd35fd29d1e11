/* The elder program: picks a subcommand. */
#include "build_config.h"
#include "cli/commands.h"
#include "cli/help.h"
#include "harness/quit.h"

#include <string.h>

static const struct command {
    const char *name, *usage, *summary;
    void (*run)(int argc, char **argv);
} commands[] = {
    {"run", "run WORKLOAD", "Run one workload or Scheme file, and report", command_run},
    {"compare", "compare PROGRAM...", "Compare settings, heap sizes and allocators",
     command_compare},
    {"tune", "tune PROGRAM", "Search for the best settings, and write a config file", command_tune},
    {"check", "check FILE", "Print the configuration that a file comes to", command_check},
    {0},
};

static void write_help(FILE *stream)
{
    fputs("Commands, each with its own --help:\n", stream);
    for (const struct command *command = commands; command->name; command++)
        help_entry(stream, command->usage, command->summary);
    fputc('\n', stream);
    help_settings(stream);
}

static char *filter_help(int key, const char *text, void *)
{
    return help_append(key, text, write_help);
}

/* Hands the command's name and all that follows it to the command. */
static void dispatch(struct argp_state *state)
{
    char **const argv = &state->argv[state->next];
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(*argv, command->name) == 0) {
            static char name[32]; /* argp's messages start with argv[0] */
            snprintf(name, sizeof name, "elder %s", command->name);
            *argv = name;
            command->run(state->argc - state->next, argv);
            return;
        }
    }
    argp_error(state, "there is no command '%s'", *argv);
}

static error_t parse_option(int key, char *, struct argp_state *state)
{
    if (key == ARGP_KEY_ARGS)
        dispatch(state);
    else if (key == ARGP_KEY_NO_ARGS)
        argp_error(state, "a command is needed");
    else
        return ARGP_ERR_UNKNOWN;
    return 0;
}

int main(int argc, char **argv)
{
    static char name[] = "elder";
    static const struct argp parser = {
        .parser = parse_option,
        .args_doc = "COMMAND [ARGUMENT...]",
        .doc = "Measure and configure the Elder garbage collector.",
        .help_filter = filter_help,
    };
    argp_program_version = "elder " PACKAGE_VERSION;
    argp_err_exit_status = EXIT_USAGE;
    argv[0] = name;
    argp_parse(&parser, argc, argv, ARGP_IN_ORDER, nullptr, nullptr);
    if (fflush(stdout) != 0 || ferror(stdout))
        quit(EXIT_ERROR, "cannot write to standard output");
    return 0;
}
