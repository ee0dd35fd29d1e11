#include "cli/sources.h"

#include "harness/settings.h"

#include <string.h>

void sources_assign(const struct argp_state *state, struct sources *sources, const char *argument)
{
    if (!strchr(argument, '='))
        argp_error(state, "--set takes KEY=VALUE, not '%s'", argument);
    APPEND(&sources->assignments, argument);
}

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct sources *const sources = state->input;
    switch (key) {
    case 'c':
        APPEND(&sources->files, argument);
        return 0;
    case 's':
        sources_assign(state, sources, argument);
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
    for (size_t i = 0; i < sources->files.count; i++)
        config_read(config, sources->files.items[i]);
    for (size_t i = 0; i < sources->assignments.count; i++)
        config_assign(config, sources->assignments.items[i]);
}
