/* Drawing with gnuplot. */
#ifndef BENCH_LAB_GNUPLOT_H
#define BENCH_LAB_GNUPLOT_H

#include "lab/lasting.h"

#include <stdio.h>

/* The caller writes settings and data blocks to `script`, and adds a clause for each thing to
   plot. */
struct drawing {
    FILE *script;
    struct texts clauses;
};

/* A string literal that gnuplot shows as it is, cut short if it is long. */
const char *literal(const char *words);
/* A literal colour; those of neighbours differ to the colour-blind too. */
const char *colour(size_t index);

struct drawing drawing_begin(const char *title, const char *x_label, const char *y_label,
                             size_t height);
/* An <svg> element; null if there was nothing to plot, or, with a warning, if gnuplot failed. */
const char *drawing_end(struct drawing *drawing);

#endif
