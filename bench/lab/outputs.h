/* The forms in which an experiment's results are written. docs/laboratory.md describes them. */
#ifndef BENCH_LAB_OUTPUTS_H
#define BENCH_LAB_OUTPUTS_H

#include "lab/experiment.h"

#include <stdio.h>

enum {
    /* Of the JSON and the CSV. It rises when a field goes or changes its meaning. */
    FORMAT_VERSION = 1,
};

void write_terminal(const struct experiment *experiment, FILE *stream);
void write_json(const struct experiment *experiment, FILE *stream);
void write_csv(const struct experiment *experiment, FILE *stream);
void write_html(const struct experiment *experiment, FILE *stream);
/* The report's first plot. */
void write_svg(const struct experiment *experiment, FILE *stream);

#endif
