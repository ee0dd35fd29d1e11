/* Filling in a config from the command line. These quit at a mistake. */
#ifndef BENCH_HARNESS_SETTINGS_H
#define BENCH_HARNESS_SETTINGS_H

#include <elder.h>

#define DEFAULT_HEAP "2.5x"

struct heap_size {
    char text[192]; /* a value for heap.max */
};

elder_config *new_config(void);
void config_read(elder_config *config, const char *path);
/* Takes KEY=VALUE. */
void config_assign(elder_config *config, const char *assignment);

/* `heap` is a size, or, if `live_bytes` is not 0, may be a multiple of that such as "2.5x". */
struct heap_size heap_size(const char *heap, size_t live_bytes);
/* False unless the text is a number above 0 and at most `max`, followed by the suffix. */
bool parse_factor(const char *text, const char *suffix, double max, double *factor);

#endif
