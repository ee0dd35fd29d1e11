/* Medians and their ratios, with confidence intervals that assume nothing about the shape of the
   noise, only that rounds are independent. */
#ifndef BENCH_LAB_ESTIMATE_H
#define BENCH_LAB_ESTIMATE_H

#include <stddef.h>

enum {
    LEAST_DECISIVE_RUNS = 4, /* a side; with fewer, no outcome is rare enough to rule out chance */
    LEAST_PAIRED_RUNS = 6,   /* likewise, for a test that pairs the runs of each round */
};

struct sample {
    double *items;
    size_t count;
};

/* All NAN for an empty sample. */
struct estimate {
    double median, low, high;
    double confidence; /* at least 0.95 from six values up */
};

enum verdict {
    VERDICT_UNDECIDED, /* too few values, or no ratio */
    VERDICT_TIE,
    VERDICT_LOWER,
    VERDICT_HIGHER,
};

/* The interval has 95% confidence, and is NAN if undecided. A tie is one that holds 1. */
struct ratio {
    double value, low, high;
    enum verdict verdict;
};

/* It sorts the sample. */
struct estimate estimate_of(struct sample sample);
/* The samples are in the order of their rounds. NAN unless the baseline is all positive. */
struct ratio ratio_of(struct sample sample, struct sample baseline);
/* The geometric mean of independent ratios; NAN if any is. */
struct ratio ratio_mean(const struct ratio *ratios, size_t count);

const char *verdict_name(enum verdict verdict);

#endif
