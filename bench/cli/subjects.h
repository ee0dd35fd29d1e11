/* What compare and tune share: the programs to measure, and how to run them. */
#ifndef BENCH_CLI_SUBJECTS_H
#define BENCH_CLI_SUBJECTS_H

#include "cli/arguments.h"
#include "cli/sources.h"
#include "lab/experiment.h"

/* It starts zeroed. */
struct subjects {
    /* Gets the programs, heaps, time-out and command line. */
    struct experiment experiment;
    struct sources sources;
    struct workload_options workload;
    bool same_output;
    const char *input; /* Null unless given */
};

/* Its input is the subjects. */
extern const struct argp subjects_parser;

/* As argp_parse, but what follows "--" is a program and its arguments. */
void subjects_parse(const struct argp *parser, int argc, char **argv, void *input,
                    struct subjects *subjects);
/* Quits, as the signal would have made it, if the measurement was interrupted. */
void quit_if_interrupted(void);

#endif
