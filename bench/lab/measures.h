/* The numbers that a trial yields. As in a report, a name's ending gives the unit. */
#ifndef BENCH_LAB_MEASURES_H
#define BENCH_LAB_MEASURES_H

#include "lab/process.h"
#include "lab/trial.h"

/* Fills in the measures and the pauses. `report` is that of `elder run`, or NULL; `statistics`
   names a file for each heap that the program made. */
void measures_take(struct trial *trial, const struct ending *ending, json_t *report,
                   const struct texts *statistics);
/* NAN if the trial has none by that name. */
double measure_of(const struct trial *trial, const char *name);
/* Whether a timed trial on Elder can have it. */
bool measure_exists(const char *name);

#endif
