/* A trial is one run of a program, in its own process. Settings go in, and statistics come out,
   through the environment. */
#ifndef BENCH_LAB_TRIAL_H
#define BENCH_LAB_TRIAL_H

#include "harness/job.h"
#include "lab/measures.h"

struct program {
    const char *name;
    struct texts arguments;
    size_t live_bytes; /* of a built-in workload; 0 for any other program */
    bool same_output;  /* what it prints is its checksum */
};

struct variant {
    const char *name;
    const struct allocator *allocator;
    const char *file;      /* a config file, or NULL */
    struct texts settings; /* KEY=VALUE, over the file */
};

enum status {
    STATUS_OK,
    STATUS_FAILED,
    STATUS_CRASH,
    STATUS_TIMEOUT,
    STATUS_OUT_OF_MEMORY,
    STATUS_WRONG_CHECKSUM,
    STATUS_NOT_RUN,
};

struct trial {
    enum status status;
    const char *detail;   /* of a failure */
    const char *checksum; /* NULL if there is none */
    struct measures measures;
    struct timeline timeline;
};

struct trial trial_run(const struct program *program, const struct variant *variant, bool traced,
                       double timeout_seconds);
/* Turns one that ran into a failure, and frees its measures. */
struct trial trial_reject(struct trial trial, enum status status, const char *detail);
const char *status_name(enum status status);

/* A copy with one more setting, over the others. */
struct variant variant_with(const struct variant *variant, const char *setting);
/* Quits if its file, or any one of its settings, is bad. */
void variant_check(const struct variant *variant);
/* As elder_config_describe, but the text lasts. */
const char *variant_describe(const struct variant *variant);
bool variant_names_preset(const struct variant *variant);

#endif
