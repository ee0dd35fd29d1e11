/* Lists of points, and what is worked out from lists of pauses. */
#ifndef BENCH_LAB_CURVE_H
#define BENCH_LAB_CURVE_H

#include <stddef.h>

struct curve {
    struct point {
        double x, y;
    } *items;
    size_t count;
};

/* In a histogram, y things have the length x, in any order. Gives, for each length in rising
   order, the share of the things that are at least that long. */
struct curve histogram_tail(struct curve histogram);
/* The least length that `percent` of the things do not exceed; 0 if there are none. */
double histogram_percentile(struct curve histogram, double percent);

/* The pauses run from x to y, in order, within a life from 0 to `end`. Gives the least share of any
   span of that length, at most `end`, that is outside them. */
double utilisation_within(struct curve pauses, double end, double span);

#endif
