/* A heap's counters. Any thread may read or add to them at any time. They only report: no thread
   synchronises on one. */
#ifndef ELDER_FRAMEWORK_RUNTIME_TABLES_STATISTICS_H
#define ELDER_FRAMEWORK_RUNTIME_TABLES_STATISTICS_H

#include "framework/base/bits.h"

#include <elder/statistics.h>

enum {
    STATISTIC_COUNT = ELDER_STAT_HANDSHAKES + 1,
    PAUSE_BUCKETS = 8 * 40,
};

struct statistics {
    uint64_t values[STATISTIC_COUNT];
    uint64_t pauses[PAUSE_BUCKETS];
};

static inline uint64_t stat_get(const struct statistics *statistics, enum elder_statistic which)
{
    return RELAXED_LOAD(&statistics->values[which]);
}

static inline void stat_set(struct statistics *statistics, enum elder_statistic which,
                            uint64_t value)
{
    RELAXED_STORE(&statistics->values[which], value);
}

static inline void stat_add(struct statistics *statistics, enum elder_statistic which,
                            uint64_t amount)
{
    (void)__atomic_fetch_add(&statistics->values[which], amount, __ATOMIC_RELAXED);
}

/* These two are for one thread at a time. */
static inline void stat_raise(struct statistics *statistics, enum elder_statistic which,
                              uint64_t value)
{
    stat_set(statistics, which, max_size(stat_get(statistics, which), value));
}

void stat_pause(struct statistics *statistics, uint64_t ns);

/* The shortest pause that a bucket of the histogram counts. */
uint64_t stat_bucket_start(size_t bucket);

#endif
