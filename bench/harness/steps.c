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

/* A span can slide to the end of a stall without losing any stalled time, so the worst span is
   among those that end there, and the result is exact. */
static void note_stall(struct steps *steps, uint64_t from_ns, uint64_t to_ns)
{
    struct step_summary *const summary = &steps->summary;
    steps->recent[summary->stalls++ % MAX_RECENT_STALLS] =
        (struct stall){from_ns, to_ns, summary->stalled_ns};
    summary->stalled_ns += to_ns - from_ns;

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
    steps->last_ns = now_ns;
}

void steps_next(struct steps *steps, uint64_t now_ns)
{
    const uint64_t ns = now_ns - steps->last_ns;
    steps->summary.histogram[bucket_of(ns)]++;
    steps->summary.worst_ns = MAX(steps->summary.worst_ns, ns);
    if (ns >= STALL_NS)
        note_stall(steps, steps->last_ns, now_ns);
    steps->last_ns = now_ns;
}

void step_summary_add(struct step_summary *total, const struct step_summary *part)
{
    for (size_t bucket = 0; bucket < STEP_BUCKETS; bucket++)
        total->histogram[bucket] += part->histogram[bucket];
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
