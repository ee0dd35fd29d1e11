/* A run's resident memory, live data and utilisation over time: curves against nanoseconds. */
#ifndef BENCH_LAB_FOOTPRINT_H
#define BENCH_LAB_FOOTPRINT_H

#include "lab/process.h"

#include <jansson.h>

/* A workload's curves span what it times, and its sleep. Any other program's resident memory spans
   the process, and it has no live data. */
struct footprint {
    struct curve resident, live;
    struct curve utilisation; /* of a workload that times its steps: each period's, at its end */
};

/* `report` is that of `elder run`, or null. The curves are empty if the run was not sampled. */
struct footprint footprint_take(const struct ending *ending, const json_t *report);

#endif
