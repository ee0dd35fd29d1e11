/* What every workload is given and gives back. A new one is a file in this folder, a line in
   driver.c and a line in bench.am. */
#ifndef BENCH_WORKLOADS_WORKLOAD_H
#define BENCH_WORKLOADS_WORKLOAD_H

#include "allocators/interface.h"
#include "harness/live.h"
#include "harness/resident.h"

#include <math.h>
#include <sys/param.h>
#include <unistd.h>

/* One thread's share of a job. */
struct task {
    const struct parameters *parameters;
    const ref *shared; /* a root of the first thread */
    uint64_t seed;
    size_t live_bytes; /* as last stated */
    struct finish finish;
    struct steps steps;
};

struct workload_code {
    struct workload workload;
    /* Calls stop_clock, checks and releases what it made, and returns a checksum. */
    uint64_t (*run)(mutator *m, struct task *task);
    /* Optional: makes what the threads share before they start, and checks and releases it when
       they are done. `checksum` is the sum of theirs. */
    ref (*share)(mutator *m, const struct parameters *parameters);
    void (*audit)(mutator *m, const struct parameters *parameters, ref shared, uint64_t checksum);
};

INLINE void begin_steps(struct task *task)
{
    steps_begin(&task->steps, read_clock(CLOCK_MONOTONIC));
}

INLINE void end_step(struct task *task)
{
    steps_next(&task->steps, read_clock(CLOCK_MONOTONIC));
}

/* The last check and the last frees are not timed. */
INLINE void stop_clock(struct task *task)
{
    const struct moment now = moment_now();
    task->finish = (struct finish){now, now.wall_ns, resident_bytes(getpid())};
}

/* A workload that never calls this is taken to stay at its peak. */
INLINE void state_live_bytes(struct task *task, size_t bytes)
{
    live_change(task->live_bytes, bytes);
    task->live_bytes = bytes;
}

INLINE void expect(bool holds, const char *claim)
{
    if (!holds)
        quit(EXIT_WRONG_RESULT, "wrong result: expected that %s", claim);
}

/* At least 1. */
INLINE size_t scaled(const struct parameters *parameters, size_t standard)
{
    return (size_t)fmax(1, round((double)standard * parameters->scale));
}

/* An object's size in Elder's layout, header included. */
INLINE size_t object_bytes(size_t slots, size_t bytes)
{
    return (1 + slots + howmany(bytes, sizeof(ref))) * sizeof(ref);
}

INLINE ref immediate(uint64_t number)
{
    return number << 1 | 1;
}

/* A checksum that depends on the order of its parts. */
INLINE uint64_t fold(uint64_t checksum, uint64_t part)
{
    return (checksum << 5 | checksum >> 59) * 0x100000001b3 + part;
}

/* SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators"). */
INLINE uint64_t random_bits(uint64_t *state)
{
    uint64_t bits = *state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

/* The bound is at most 2^32. */
INLINE size_t random_below(uint64_t *state, size_t bound)
{
    return (random_bits(state) >> 32) * bound >> 32;
}

#endif
