/* A job is one workload, on one allocator, run once. Nothing here depends on the allocator. */
#ifndef BENCH_HARNESS_JOB_H
#define BENCH_HARNESS_JOB_H

#include "harness/steps.h"

#include <elder.h>
#include <jansson.h>

struct parameters {
    double scale;     /* multiplies the live data and the work; 1 is the standard size */
    unsigned threads; /* each runs the whole workload, in the one heap */
    unsigned swaps;   /* in each step of gcold */
};

/* The first member of a workload's code, which is compiled once for each allocator. */
struct workload {
    const char *name, *summary;
    unsigned threads; /* by default; 0 means 1 */
    bool swaps;       /* reads that parameter */
    /* The most that one thread and that all share keep alive, in Elder's layout. The second may
       be null. */
    size_t (*live_bytes)(const struct parameters *parameters);
    size_t (*shared_bytes)(const struct parameters *parameters);
};

struct job {
    const struct workload *workload;
    const struct allocator *allocator;
    struct parameters parameters;
    const elder_config *config; /* its heap.max is every allocator's heap */
};

/* The end of one thread's work, before its last check. */
struct finish {
    struct moment timed; /* its wall time leaves out a last sleep, and its CPU time does not */
    uint64_t clock_ns;   /* after that sleep */
    size_t resident_bytes;
};

struct outcome {
    uint64_t checksum;
    struct finish finish; /* of the last thread */
    struct step_summary steps;
};

/* Each is opened at most once in a process. Those of its functions that fail, quit. */
struct allocator {
    const char *name, *summary;
    const struct workload *const *workloads; /* ends with null */
    bool on_elder;
    bool unbounded;              /* it ignores the heap's size */
    enum elder_barrier compiled; /* in those workloads, if they are on Elder */
    /* `heap_bytes` is the config's heap.max; 0 if that is auto, and on Elder, which reads the
     * config itself. */
    void (*open)(const struct job *job, size_t heap_bytes);
    /* The outcome comes zeroed. */
    void (*run)(const struct job *job, struct outcome *outcome);
    /* Adds its statistics to the report. May be null. */
    void (*close)(json_t *report);
};

size_t job_live_bytes(const struct job *job);
/* Runs the job in this process, and returns the report that docs/workloads.md describes. */
json_t *job_run(const struct job *job);

#endif
