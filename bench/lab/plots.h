/* The report's plots. Each is an <svg> element, or null if there is nothing to draw. */
#ifndef BENCH_LAB_PLOTS_H
#define BENCH_LAB_PLOTS_H

#include "lab/experiment.h"

/* Every program, in the heap of that index, against the first variant. */
const char *plot_overview(const struct experiment *experiment, size_t heap);
/* `groups` are those of one program, one for each heap. */
const char *plot_heaps(const struct experiment *experiment, const struct group *groups);
const char *plot_times(const struct experiment *experiment, const struct group *group);
const char *plot_pauses(const struct experiment *experiment, const struct group *group);
const char *plot_utilisation(const struct experiment *experiment, const struct group *group);
const char *plot_memory(const struct experiment *experiment, const struct group *group);
const char *plot_stalls(const struct experiment *experiment, const struct group *group);
const char *plot_barriers(const struct experiment *experiment, const struct group *group);
const char *plot_generations(const struct series *traced);

#endif
