/* A trial is one run of a program, in its own process. Settings go in, and statistics come out,
   through the environment. */
#ifndef BENCH_LAB_TRIAL_H
#define BENCH_LAB_TRIAL_H

#include "harness/job.h"
#include "lab/footprint.h"
#include "lab/measures.h"
#include "lab/variant.h"

enum sameness {
    OUTPUT_ALWAYS_SAME,
    OUTPUT_VARIES_BY_VARIANT,
    OUTPUT_VARIES_BY_RUN, /* under the same settings too */
};

struct program {
    const char *name;
    struct texts arguments;
    size_t live_bytes; /* of a built-in workload; 0 for any other program */
    bool same_output;  /* what it prints is its checksum */
    FILE *echo; /* unless it is null, gets what it has printed; and standard error its errors */
    enum sameness sameness; /* as its runs have shown */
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
    const char *checksum; /* Null if there is none */
    uint64_t output;      /* a hash of what it printed, unless it is a workload */
    struct measures measures;
    struct timeline timeline;
    struct footprint footprint;
};

/* What is recorded while a trial runs. Either disturbs its timing. */
enum recording {
    RECORD_NOTHING,
    RECORD_TRACE,
    RECORD_FOOTPRINT,
};

struct trial trial_run(const struct program *program, const struct variant *variant,
                       enum recording recording, double timeout_seconds);
/* Turns one that ran into a failure, and frees its measures. */
struct trial trial_reject(struct trial trial, enum status status, const char *detail);
const char *status_name(enum status status);

/* A sentence on what its output has shown; null if there is nothing to say. */
const char *sameness_note(const struct program *program, enum sameness sameness);

#endif
