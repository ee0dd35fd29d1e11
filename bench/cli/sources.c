#include "cli/sources.h"

#include "harness/quit.h"
#include "harness/settings.h"

#include <stdlib.h>
#include <string.h>

static void append(const char **list, const char *item)
{
    while (*list)
        list++;
    *list = item;
}

void sources_add_file(struct sources *sources, const char *path)
{
    append(sources->files, path);
}

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct sources *const sources = state->input;
    switch (key) {
    case ARGP_KEY_INIT:
        sources->files = allocate_zeroed((size_t)state->argc, sizeof *sources->files);
        sources->assignments = allocate_zeroed((size_t)state->argc, sizeof *sources->assignments);
        return 0;
    case 'c':
        sources_add_file(sources, argument);
        return 0;
    case 's':
        if (!strchr(argument, '='))
            argp_error(state, "--set takes KEY=VALUE, not '%s'", argument);
        append(sources->assignments, argument);
        return 0;
    default:
        return ARGP_ERR_UNKNOWN;
    }
}

static const struct argp_option options[] = {
    {"config", 'c', "FILE", 0, "Read a config file; later files override earlier ones", 0},
    {"set", 's', "KEY=VALUE", 0, "Set one key, over every file; `elder --help' lists the keys", 0},
    {0},
};
const struct argp sources_parser = {.options = options, .parser = parse_option};

void sources_apply(const struct sources *sources, elder_config *config)
{
    for (const char **file = sources->files; *file; file++)
        config_read(config, *file);
    for (const char **assignment = sources->assignments; *assignment; assignment++)
        config_assign(config, *assignment);
}

void sources_free(struct sources *sources)
{
    free(sources->files);
    free(sources->assignments);
}
