#include "cli/programs.h"

#include "allocators/table.h"
#include "harness/quit.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *own_path(void)
{
    char *const path = lasting(PATH_MAX, 1);
    if (readlink("/proc/self/exe", path, PATH_MAX - 1) < 0)
        quit(EXIT_ERROR, "cannot find this program in /proc/self/exe: %s", strerror(errno));
    return path;
}

struct program workload_program(const struct argp_state *state,
                                const struct workload_options *options, const char *argument)
{
    const char *const colon = strchrnul(argument, ':');
    const char *const name = text("%.*s", (int)(colon - argument), argument);
    struct job job = find_job(state, allocators[0], name, options);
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

struct program scheme_program(const char *path)
{
    if (access(path, R_OK) != 0)
        quit(EXIT_ERROR, "cannot read %s: %s", path, strerror(errno));
    const char *const neighbour = text("%s/elder-scheme", dirname(own_path()));
    struct program program = {.name = printable(path)};
    APPEND(&program.arguments, access(neighbour, X_OK) == 0 ? neighbour : "elder-scheme");
    APPEND(&program.arguments, path);
    return program;
}

struct program shell_program(const char *command)
{
    struct program program = {.name = printable(command)};
    split_at_commas(&program.arguments, "/bin/sh,-c,--");
    APPEND(&program.arguments, command);
    return program;
}

bool is_path(const char *argument)
{
    return strchr(argument, '/') || strcspn(argument, ".") < strcspn(argument, ":");
}

/* A Scheme file may be executable too, with a first line that runs it. */
static bool is_executable(const char *path)
{
    FILE *const file = access(path, X_OK) == 0 ? fopen(path, "re") : nullptr;
    if (!file)
        return false;
    char line[PATH_MAX];
    const bool has_line = fgets(line, sizeof line, file) != nullptr;
    fclose(file);
    return has_line && (strncmp(line, "\177ELF", 4) == 0 ||
                        (strncmp(line, "#!", 2) == 0 && !strstr(line, "scheme")));
}

bool is_command(const char *argument)
{
    for (const struct workload *const *each = allocators[0]->workloads; *each; each++)
        if (strcmp((*each)->name, argument) == 0)
            return false;
    if (is_executable(argument))
        return true;
    for (const char *rest = getenv("PATH"); rest && !strchr(argument, '/');) {
        const char *const end = strchrnul(rest, ':');
        if (is_executable(text("%.*s/%s", (int)(end - rest), rest, argument)))
            return true;
        rest = *end ? end + 1 : nullptr;
    }
    return false;
}
