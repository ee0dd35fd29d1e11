/* One thread's steps, timed back to back, so that whatever delays the thread lands in one of them:
   pauses, traps, helping the collector, and the scheduler too. The memory used is fixed. */
#ifndef BENCH_HARNESS_STEPS_H
#define BENCH_HARNESS_STEPS_H

#include "harness/clock.h"

#include <stddef.h>

/* A step this long is a stall, all of it. An undisturbed one takes about a microsecond. */
static constexpr int STALL_NS = 10 * NS_PER_US;

/* Minimum mutator utilisation is found for spans of 1, 10 and 100 ms. */
static constexpr int SPAN_COUNT = 3;
static constexpr int LONGEST_SPAN_NS = 100 * NS_PER_MS;
static constexpr int MAX_RECENT_STALLS = LONGEST_SPAN_NS / STALL_NS + 2;

/* Utilisation over time is kept for periods of the monotonic clock, from the first step on. */
static constexpr int PERIOD_NS = 50 * NS_PER_MS;
static constexpr int MAX_PERIODS = 4096;

static constexpr int STEP_PRECISION_BITS = 5; /* 32 buckets for each power of two */
static constexpr int STEP_BUCKETS = 64 << STEP_PRECISION_BITS;

extern const uint64_t utilisation_spans_ns[SPAN_COUNT];

/* What is kept of the steps of one thread, or of several. */
struct step_summary {
    uint64_t histogram[STEP_BUCKETS];
    uint64_t stalls, stalled_ns;
    uint64_t worst_ns;
    uint64_t most_stalled_ns[SPAN_COUNT]; /* within any one span of each length */
    uint64_t first_period, last_ns;
    uint32_t stalled_ns_by_period[MAX_PERIODS]; /* of the thread that stalled most in it */
};

/* It starts zeroed. */
struct steps {
    struct step_summary summary;
    uint64_t first_in_span[SPAN_COUNT]; /* the oldest stall that ends in the latest span */
    struct stall {
        uint64_t from_ns, to_ns;
        uint64_t stalled_before_ns;
    } recent[MAX_RECENT_STALLS]; /* a ring, indexed by the stall's number */
};

void steps_begin(struct steps *steps, uint64_t now_ns);
/* Ends one step and begins the next. */
void steps_next(struct steps *steps, uint64_t now_ns);

void step_summary_add(struct step_summary *total, const struct step_summary *part);
uint64_t step_count(const struct step_summary *summary);
/* A time that `percent` of the steps did not exceed, at most 1/32 too high. */
uint64_t step_percentile(const struct step_summary *summary, double percent);
/* The least share of any span of that length in which one thread was not stalled. */
double minimum_utilisation(const struct step_summary *summary, size_t span);

/* How many periods have ended since the first began, up to MAX_PERIODS. */
size_t step_periods(const struct step_summary *summary);

#endif
