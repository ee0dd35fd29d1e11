#include "cli/sources.h"

#include "harness/quit.h"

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
static const struct argp parser = {.options = options, .parser = parse_option};
const struct argp_child sources_parsers[] = {{.argp = &parser}, {0}};

void sources_apply(const struct sources *sources, elder_config *config)
{
    elder_error error;
    for (const char **file = sources->files; *file; file++)
        if (!elder_config_read(config, *file, &error))
            quit_with(&error);
    for (const char **assignment = sources->assignments; *assignment; assignment++) {
        const size_t length = strcspn(*assignment, "=");
        char *const key = memcpy(allocate_zeroed(length + 1, 1), *assignment, length);
        if (!elder_config_set(config, key, *assignment + length + 1, &error))
            quit(EXIT_ERROR, "--set %s: %s", *assignment, error.message);
        free(key);
    }
}

void sources_free(struct sources *sources)
{
    free(sources->files);
    free(sources->assignments);
}

elder_config *new_config(void)
{
    elder_config *const config = elder_config_new();
    if (!config)
        quit(EXIT_OUT_OF_MEMORY, "out of memory");
    return config;
}
