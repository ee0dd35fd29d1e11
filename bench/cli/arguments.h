/* Arguments that several commands take. A mistake in one ends the program. */
#ifndef BENCH_CLI_ARGUMENTS_H
#define BENCH_CLI_ARGUMENTS_H

#include "harness/job.h"

#include <argp.h>

/* It starts zeroed. */
struct workload_options {
    struct parameters parameters;
    bool swaps_given;
    const char *given; /* the name of some option that was; or null */
};

/* Parses --scale, --threads and --swaps into the workload_options that are its input. */
extern const struct argp workload_parser;
/* Lists the workloads and the allocators. */
void help_workloads(FILE *stream);

const struct allocator *find_allocator(const struct argp_state *state, const char *name);
struct job find_job(const struct argp_state *state, const struct allocator *allocator,
                    const char *workload, const struct workload_options *options);

unsigned parse_count(const struct argp_state *state, const char *option, const char *text, long min,
                     long max);
double parse_scale(const struct argp_state *state, const char *option, const char *text);
/* Takes a number and a unit, from ns to h. */
double parse_seconds(const struct argp_state *state, const char *option, const char *text);

#endif
