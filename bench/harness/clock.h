#ifndef BENCH_HARNESS_CLOCK_H
#define BENCH_HARNESS_CLOCK_H

#include <stdint.h>
#include <time.h>

static constexpr int NS_PER_US = 1000;
static constexpr int NS_PER_MS = 1000 * NS_PER_US;
static constexpr int NS_PER_SECOND = 1000 * NS_PER_MS;

struct moment {
    uint64_t wall_ns;
    uint64_t cpu_ns; /* of all the process's threads, the collector's included */
};

static inline uint64_t read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * NS_PER_SECOND + (uint64_t)time.tv_nsec;
}

static inline struct moment moment_now(void)
{
    return (struct moment){read_clock(CLOCK_MONOTONIC), read_clock(CLOCK_PROCESS_CPUTIME_ID)};
}

#endif
