/* Tuning: a search through the settings, one at a time, and then a fair test of what it found. */
#ifndef BENCH_LAB_SEARCH_H
#define BENCH_LAB_SEARCH_H

#include "lab/experiment.h"

struct search {
    const struct program *program;
    struct variant start;
    bool bounded;          /* the heap's size was given, so all of it may be used */
    double pause_limit_ns; /* 0 if only throughput counts */
    double budget_seconds, timeout_seconds;
};

struct finding {
    struct variant best;  /* the start with the changes */
    struct texts changes; /* KEY=VALUE, that the search chose, confirmed or not */
    size_t tried;
    bool exhausted; /* no setting was left to try */
    bool confirmed;
    enum sameness sameness;
    struct series before, after; /* fresh runs of the start and of the changes */
};

/* Quits if the program cannot run with the starting settings. */
struct finding search_run(const struct search *search);
/* Whether the median run's longest pause is within the limit. */
bool meets_limit(const struct search *search, const struct series *series);

#endif
