/* The numbers that a trial yields. As in a report, a name's ending gives the unit. */
#ifndef BENCH_LAB_MEASURES_H
#define BENCH_LAB_MEASURES_H

#include "lab/process.h"
#include "lab/timeline.h"

#include <jansson.h>

struct measures {
    json_t *numbers;     /* by name, as docs/laboratory.md lists them */
    struct curve pauses; /* a histogram of nanoseconds */
};

/* `report` is that of `elder run`, or null; `statistics` names a file for each heap that the
   program made. */
struct measures measures_take(const struct ending *ending, json_t *report,
                              const struct texts *statistics, const struct timeline *timeline);
/* NAN if there is none by that name. */
double measure_of(const struct measures *measures, const char *name);
/* Whether a timed trial on Elder can have it. */
bool measure_exists(const char *name);

#endif
