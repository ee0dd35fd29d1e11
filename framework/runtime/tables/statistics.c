/* A heap's counters. See statistics.h. */
#include "framework/runtime/tables/statistics.h"

/* A bucket's number is a tiny float: an exponent, then three bits of mantissa. */
static size_t bucket_of(uint64_t ns)
{
    if (ns < 8)
        return ns;
    const size_t exponent = highest_bit(ns) - 3;
    return min_size(8 * exponent + (ns >> exponent), PAUSE_BUCKETS - 1);
}

uint64_t stat_bucket_start(size_t bucket)
{
    return bucket < 8 ? bucket : (8 + bucket % 8) << (bucket / 8 - 1);
}

void stat_pause(struct statistics *statistics, uint64_t ns)
{
    (void)__atomic_fetch_add(&statistics->pauses[bucket_of(ns)], 1, __ATOMIC_RELAXED);
    stat_add(statistics, ELDER_STAT_PAUSES, 1);
    stat_add(statistics, ELDER_STAT_PAUSE_NS, ns);
    stat_raise(statistics, ELDER_STAT_MAX_PAUSE_NS, ns);
}
