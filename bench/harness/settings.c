#include "harness/settings.h"

#include "harness/quit.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_MULTIPLE = 1000,
    MIN_MULTIPLIED_HEAP = 4 << 20, /* below this, fixed costs outweigh the live data */
};

elder_config *new_config(void)
{
    elder_config *const config = elder_config_new();
    if (!config)
        quit(EXIT_OUT_OF_MEMORY, "out of memory");
    return config;
}

void config_read(elder_config *config, const char *path)
{
    elder_error error;
    if (!elder_config_read(config, path, &error))
        quit_with(&error);
}

void config_assign(elder_config *config, const char *assignment)
{
    const size_t length = strcspn(assignment, "=");
    char *const key = memcpy(allocate_zeroed(length + 1, 1), assignment, length);
    elder_error error;
    if (!elder_config_set(config, key, assignment + length + 1, &error))
        quit(EXIT_ERROR, "%s: %s", assignment, error.message);
    free(key);
}

bool parse_factor(const char *text, const char *suffix, double max, double *factor)
{
    char *end;
    *factor = strtod(text, &end);
    return strcmp(end, suffix) == 0 && *factor > 0 && *factor <= max;
}

/* The library reads sizes; only multiples are read here. */
struct heap_size heap_size(const char *heap, size_t live_bytes)
{
    struct heap_size size;
    double multiple;
    if (!parse_factor(heap, "x", MAX_MULTIPLE, &multiple))
        snprintf(size.text, sizeof size.text, "%s", heap);
    else if (live_bytes == 0)
        quit(EXIT_USAGE,
             "--heap %s: only a built-in workload's live bytes are known; give a size "
             "such as 512M",
             heap);
    else
        snprintf(size.text, sizeof size.text, "%.0f",
                 fmax(multiple * (double)live_bytes, MIN_MULTIPLIED_HEAP));
    elder_config *const config = new_config();
    elder_error error;
    if (!elder_config_set(config, "heap.max", size.text, &error))
        quit(EXIT_USAGE, "--heap takes a size such as 512M or a multiple such as 2.5x: %s",
             error.message);
    elder_config_free(config);
    return size;
}
