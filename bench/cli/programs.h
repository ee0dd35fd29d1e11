/* From an argument to the program that it names. A mistake in one ends this program. */
#ifndef BENCH_CLI_PROGRAMS_H
#define BENCH_CLI_PROGRAMS_H

#include "cli/arguments.h"
#include "lab/trial.h"

/* Workloads have plain names. Anything else that is given as an argument is a Scheme file. */
bool is_path(const char *argument);
/* Whether it is neither, but something that a shell would run. */
bool is_command(const char *argument);

/* Takes WORKLOAD[:SCALE]. */
struct program workload_program(const struct argp_state *state,
                                const struct workload_options *options, const char *argument);
struct program scheme_program(const char *path);
struct program shell_program(const char *command);

#endif
