/* A variant is an allocator with its settings. */
#ifndef BENCH_LAB_VARIANT_H
#define BENCH_LAB_VARIANT_H

#include "harness/job.h"
#include "lab/lasting.h"

struct variant {
    const char *name;
    const struct allocator *allocator;
    const char *file;      /* a config file, or null */
    struct texts settings; /* KEY=VALUE, over the file */
};

/* A copy with one more setting, over the others. */
struct variant variant_with(const struct variant *variant, const char *setting);
/* Quits if its file, or any one of its settings, is bad. */
void variant_check(const struct variant *variant);
/* As elder_config_describe, but the text lasts. */
const char *variant_describe(const struct variant *variant);
bool variant_names_preset(const struct variant *variant);

bool variant_needs_access_barriers(const struct variant *variant);

#endif
