/* Makes a heap from a config and the environment. The environment is laid over a copy, so the
   config does not change. */
#include "config/options.h"
#include "config/reader.h"
#include "config/resolve.h"
#include "framework/api/heap.h"
#include "framework/base/error.h"

#include <stdlib.h>

/* secure_getenv: whoever starts a set-user-ID program must not choose what files it opens. */
static bool read_environment(struct assignment **top, elder_error *error)
{
    if (assignment_named(*top, "environment").value.number == 0)
        return true;
    const char *const path = secure_getenv("ELDER_CONFIG");
    const char *const options = secure_getenv("ELDER_OPTIONS");
    return (path == nullptr || *path == '\0' ||
            read_config_file(top, path, (struct origin){"$ELDER_CONFIG", 0}, error)) &&
           (options == nullptr ||
            read_options(top, options, (struct origin){"$ELDER_OPTIONS", 0}, error));
}

static bool refuse_program(const struct assignment *assignments, elder_error *error)
{
    const struct assignment algorithm = assignment_named(assignments, "compactor.algorithm");
    return refuse(error, algorithm.origin,
                  "compactor.algorithm %s needs access barriers; compile the program with "
                  "-DELDER_ACCESS_BARRIERS, and compare references with elder_same",
                  algorithm.value.word);
}

elder_heap *elder_heap_new_checked(const elder_config *config, const elder_embedder *embedder,
                                   unsigned layout, enum elder_barrier compiled, elder_error *error)
{
    if ((layout & (ELDER_HAS_ACCESS_BARRIERS - 1)) != ELDER_LAYOUT ||
        layout >> ELDER_START_SHIFT > sizeof(struct elder_mutator_start)) {
        fail(error, ELDER_ERROR_EMBEDDER,
             "the program was compiled for layout %u, but this library has layout %d; compile it "
             "again with this library's headers",
             layout, ELDER_LAYOUT);
        return nullptr;
    }
    const elder_config base = config != nullptr ? *config : (elder_config){};
    elder_config layered = base;
    struct machine machine;
    struct settings settings;
    struct parts parts;
    const bool resolved =
        read_environment(&layered.assignments, error) && machine_probe(&machine, error) &&
        resolve(&layered, &machine, compiled, &settings, &parts, error) &&
        (!settings.compactor.needs_access_barriers || layout & ELDER_HAS_ACCESS_BARRIERS ||
         refuse_program(layered.assignments, error));
    assignment_pop_to(&layered.assignments, base.assignments);
    return resolved ? heap_new(&settings, &parts, embedder, error) : nullptr;
}
