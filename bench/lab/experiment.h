/* An experiment runs every variant of every program in every heap, many times over. */
#ifndef BENCH_LAB_EXPERIMENT_H
#define BENCH_LAB_EXPERIMENT_H

#include "lab/estimate.h"
#include "lab/trial.h"

/* Whatever would disturb the timing is measured in runs of its own. */
enum pass {
    PASS_TIMED,
    PASS_TRACED,
    PASS_SAMPLED, /* for resident memory, to which a trace would add */
    PASS_COUNTED, /* with barrier.count */
    /* These three collect in lockstep, so they differ in nothing but the code of a store. */
    PASS_NO_BARRIER,
    PASS_SELECTED_BARRIER,
    PASS_COMPILED_BARRIER,
    PASS_COUNT,
};

/* It ends at its first failure, which is then the status of all of it. */
struct series {
    struct variant variant;
    size_t planned;
    enum status status;
    const char *detail;
    struct trial *items;
    size_t count;
};

struct cell {
    struct series passes[PASS_COUNT];
};

/* The cells that are compared with each other: one for each variant. */
struct group {
    const struct program *program;
    const char *heap; /* as given; null if that is left to the config */
    struct cell *cells;
};

/* What --svg draws. */
enum plot {
    PLOT_FIRST,
    PLOT_MEMORY,
    PLOT_UTILISATION,
};

struct experiment {
    struct {
        struct program *items;
        size_t count;
    } programs;
    struct {
        struct variant *items;
        size_t count;
    } variants;
    struct texts heaps;
    size_t runs, barrier_runs, traced_runs;
    bool barriers; /* whether to break down their cost */
    double timeout_seconds;
    enum plot plot;
    const char *measure; /* that by which variants are judged */
    const char *command_line;

    /* Filled in by experiment_run: by program, and then by heap. */
    struct {
        struct group *items;
        size_t count;
    } groups;
};

void experiment_run(struct experiment *experiment);

/* The variant in a heap of that size, or that multiple of the program's live bytes. */
struct variant variant_in_heap(const struct variant *variant, const struct program *program,
                               const char *heap);
const char *pass_name(enum pass pass);
void series_add(struct series *series, struct trial trial);
/* Empty if the series failed. */
struct sample series_sample(const struct series *series, const char *measure);
struct estimate series_estimate(const struct series *series, const char *measure);
struct ratio series_ratio(const struct series *series, const struct series *baseline,
                          const char *measure);
/* What a series is compared with: for a barrier in lockstep, no barrier; otherwise the same pass
   of the first variant that came through it, which may be the series itself. */
const struct series *baseline_of(const struct experiment *experiment, const struct group *group,
                                 const struct cell *cell, enum pass pass);
/* The groups of each program; at least 1. */
size_t heap_count(const struct experiment *experiment);
/* The index of the one heap in which there are traced and sampled runs. */
size_t middle_heap(const struct experiment *experiment);
const struct group *group_at(const struct experiment *experiment, size_t program, size_t heap);
/* The geometric mean, over all programs in the heap of that index, of a variant's ratios to the
   first variant, or to no barrier. NAN if a run on either side failed. */
struct ratio mean_ratio(const struct experiment *experiment, size_t heap, size_t variant,
                        enum pass pass, const char *measure);

#endif
