#include "harness/steps.h"

#include <math.h>
#include <sys/param.h>

const uint64_t utilisation_spans_ns[SPAN_COUNT] = {NS_PER_MS, 10 * NS_PER_MS, LONGEST_SPAN_NS};

enum {
    BUCKETS_PER_POWER = 1 << STEP_PRECISION_BITS,
};

static size_t bucket_of(uint64_t ns)
{
    const int shift = 63 - __builtin_clzll(ns | BUCKETS_PER_POWER) - STEP_PRECISION_BITS;
    return (size_t)shift * BUCKETS_PER_POWER + (ns >> shift);
}

static uint64_t longest_in(size_t bucket)
{
    const size_t shift = MAX(bucket / BUCKETS_PER_POWER, 1) - 1;
    return ((bucket - shift * BUCKETS_PER_POWER + 1) << shift) - 1;
}

static void add_to_periods(struct step_summary *summary, uint64_t from_ns, uint64_t to_ns)
{
    for (uint64_t period = from_ns / PERIOD_NS;
         period * PERIOD_NS < to_ns && period - summary->first_period < MAX_PERIODS; period++)
        summary->stalled_ns_by_period[period - summary->first_period] +=
            (uint32_t)(MIN(to_ns, (period + 1) * PERIOD_NS) - MAX(from_ns, period * PERIOD_NS));
}

/* A span can slide to the end of a stall without losing any stalled time, so the worst span is
   among those that end there, and the result is exact. */
static void note_stall(struct steps *steps, uint64_t from_ns, uint64_t to_ns)
{
    struct step_summary *const summary = &steps->summary;
    steps->recent[summary->stalls++ % MAX_RECENT_STALLS] =
        (struct stall){from_ns, to_ns, summary->stalled_ns};
    summary->stalled_ns += to_ns - from_ns;
    add_to_periods(summary, from_ns, to_ns);

    for (size_t span = 0; span < SPAN_COUNT; span++) {
        const uint64_t start_ns = to_ns - MIN(to_ns, utilisation_spans_ns[span]);
        uint64_t *const number = &steps->first_in_span[span];
        while (steps->recent[*number % MAX_RECENT_STALLS].to_ns <= start_ns)
            ++*number;
        const struct stall *const first = &steps->recent[*number % MAX_RECENT_STALLS];
        const uint64_t outside_ns = start_ns - MIN(start_ns, first->from_ns);
        const uint64_t stalled_ns = summary->stalled_ns - first->stalled_before_ns - outside_ns;
        summary->most_stalled_ns[span] = MAX(summary->most_stalled_ns[span], stalled_ns);
    }
}

void steps_begin(struct steps *steps, uint64_t now_ns)
{
    steps->summary.first_period = now_ns / PERIOD_NS;
    steps->summary.last_ns = now_ns;
}

void steps_next(struct steps *steps, uint64_t now_ns)
{
    const uint64_t ns = now_ns - steps->summary.last_ns;
    steps->summary.histogram[bucket_of(ns)]++;
    steps->summary.worst_ns = MAX(steps->summary.worst_ns, ns);
    if (ns >= STALL_NS)
        note_stall(steps, steps->summary.last_ns, now_ns);
    steps->summary.last_ns = now_ns;
}

/* The first part decides where the periods begin. */
static void add_periods(struct step_summary *total, const struct step_summary *part)
{
    if (total->last_ns == 0)
        total->first_period = part->first_period;
    total->last_ns = MAX(total->last_ns, part->last_ns);
    for (size_t i = 0; i < MAX_PERIODS; i++) {
        const uint64_t at = part->first_period + i - total->first_period;
        if (at < MAX_PERIODS)
            total->stalled_ns_by_period[at] =
                MAX(total->stalled_ns_by_period[at], part->stalled_ns_by_period[i]);
    }
}

void step_summary_add(struct step_summary *total, const struct step_summary *part)
{
    for (size_t bucket = 0; bucket < STEP_BUCKETS; bucket++)
        total->histogram[bucket] += part->histogram[bucket];
    add_periods(total, part);
    total->stalls += part->stalls;
    total->stalled_ns += part->stalled_ns;
    total->worst_ns = MAX(total->worst_ns, part->worst_ns);
    for (size_t span = 0; span < SPAN_COUNT; span++)
        total->most_stalled_ns[span] =
            MAX(total->most_stalled_ns[span], part->most_stalled_ns[span]);
}

uint64_t step_count(const struct step_summary *summary)
{
    uint64_t count = 0;
    for (size_t bucket = 0; bucket < STEP_BUCKETS; bucket++)
        count += summary->histogram[bucket];
    return count;
}

uint64_t step_percentile(const struct step_summary *summary, double percent)
{
    const uint64_t wanted = (uint64_t)ceil((double)step_count(summary) * percent / 100);
    uint64_t seen = 0;
    for (size_t bucket = 0; bucket < STEP_BUCKETS; bucket++) {
        seen += summary->histogram[bucket];
        if (seen >= wanted)
            return MIN(longest_in(bucket), summary->worst_ns);
    }
    return summary->worst_ns;
}

double minimum_utilisation(const struct step_summary *summary, size_t span)
{
    return 1 - (double)summary->most_stalled_ns[span] / (double)utilisation_spans_ns[span];
}

size_t step_periods(const struct step_summary *summary)
{
    return MIN(summary->last_ns / PERIOD_NS - summary->first_period, MAX_PERIODS);
}
