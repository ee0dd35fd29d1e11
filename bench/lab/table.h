/* An experiment's results as tables of text, which the terminal and the report both show. */
#ifndef BENCH_LAB_TABLE_H
#define BENCH_LAB_TABLE_H

#include "lab/experiment.h"

struct table {
    const char *title;
    struct texts headings;
    /* Each row has a text for each heading, but that of a failure has only its name and cause. */
    struct {
        struct texts *items;
        size_t count;
    } rows;
    struct texts notes;
};

struct table results_table(const struct experiment *experiment, const struct group *group);
/* It has no rows unless barriers were measured. */
struct table barrier_table(const struct experiment *experiment, const struct group *group);
/* Over all programs, in the heap of that index. It has no rows if there is only one. */
struct table means_table(const struct experiment *experiment, size_t heap);
/* Of any series of that pass that did not fail. */
size_t most_runs(const struct experiment *experiment, enum pass pass);
/* Sentences on how to read what the tables have. */
struct texts table_legend(const struct experiment *experiment);

const char *measure_label(const char *measure);
const char *with_heap(const char *title, const struct group *group);
const char *group_title(const struct group *group);
/* In the unit that the measure's name gives; "-" for NAN. */
const char *amount_text(const char *measure, double amount);
/* "1.20x [1.10, 1.31] slower" */
const char *ratio_text(const char *measure, struct ratio ratio);

#endif
