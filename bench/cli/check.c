/* elder check */
#include "cli/commands.h"
#include "cli/sources.h"
#include "harness/quit.h"
#include "harness/settings.h"

#include <elder/policy.h>
#include <stdlib.h>

struct request {
    struct sources sources;
    elder_config *config;
};

/* Stands in for the embedder's policy. No heap is made, so it is never asked. */
static void decide_nothing(const void *context, void *state, const elder_view *view,
                           elder_plan *plan)
{
    (void)context, (void)state, (void)view, (void)plan;
}

static void declare_policy(elder_config *config, const char *name)
{
    const elder_policy policy = {.size = sizeof policy, .name = name, .decide = decide_nothing};
    elder_error error;
    if (!elder_config_add_policy(config, &policy, &error))
        quit(EXIT_USAGE, "--policy %s: %s", name, error.message);
}

static error_t parse_option(int key, char *argument, struct argp_state *state)
{
    struct request *const request = state->input;
    switch (key) {
    case ARGP_KEY_INIT:
        state->child_inputs[0] = &request->sources;
        return 0;
    case 'p':
        declare_policy(request->config, argument);
        return 0;
    case ARGP_KEY_ARG:
        if (state->arg_num > 0)
            argp_error(state, "one file at a time; use --config to put one under another");
        APPEND(&request->sources.files, argument);
        return 0;
    case ARGP_KEY_END:
        if (request->sources.files.count == 0 && request->sources.assignments.count == 0)
            argp_error(state, "a file is needed");
        return 0;
    default:
        return ARGP_ERR_UNKNOWN;
    }
}

void command_check(int argc, char **argv)
{
    static const struct argp_option options[] = {
        {"policy", 'p', "NAME", 0, "Accept a policy that the embedder registers by this name", 0},
        {0},
    };
    static const struct argp_child children[] = {{.argp = &sources_parser}, {0}};
    static const struct argp parser = {
        .options = options,
        .parser = parse_option,
        .args_doc = "FILE",
        .doc = "Print the configuration that FILE comes to, as a valid file; or print "
               "FILE:LINE: cause, and fail. It warns of keys that have no effect. The environment "
               "is not read."
               "\vTo see a preset: elder check --set preset=throughput",
        .children = children,
    };
    struct request request = {.config = new_config()};
    argp_parse(&parser, argc, argv, 0, nullptr, &request);
    sources_apply(&request.sources, request.config);

    elder_error error;
    char *const text = elder_config_describe(request.config, &error);
    if (!text)
        quit_with(&error);
    for (size_t i = 0; elder_config_warning(request.config, i, &error); i++)
        fprintf(stderr, "%s\n", error.message);
    fputs(text, stdout);
    free(text);
    elder_config_free(request.config);
}
