/* Measures what a heap costs the process, and judges that against the live data. */
#include "footprint.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum {
    PATIENCE_SECONDS = 60,
    NAP_MICROSECONDS = 10000,
    NAPS_PER_CYCLE = 10
};

static size_t baseline;

struct vm footprint_open(const char *defaults, const char *options)
{
    baseline = resident_bytes();
    return vm_open(defaults, options);
}

bool footprint_is_resident(void)
{
    const bool sanitized = SANITIZED;
    return !sanitized && !is_emulated();
}

static size_t over_baseline(size_t resident)
{
    return resident > baseline ? resident - baseline : 0;
}

size_t footprint_now(struct vm vm)
{
    return footprint_is_resident() ? over_baseline(resident_bytes())
                                   : vm_stat(vm, ELDER_STAT_COMMITTED_BYTES);
}

size_t footprint_peak(struct vm vm)
{
    return footprint_is_resident() ? over_baseline(peak_resident_bytes())
                                   : vm_stat(vm, ELDER_STAT_PEAK_COMMITTED_BYTES);
}

size_t allowance(size_t live)
{
    return 3 * live + 48 * MIB;
}

void assert_footprint(size_t bytes, size_t most)
{
    fprintf(stderr, "footprint: %zu MiB, of %zu allowed\n", bytes / MIB, most / MIB);
    assert_at_most(bytes, most);
}

static time_t seconds_now(void)
{
    struct timespec now;
    REQUIRE(clock_gettime(CLOCK_MONOTONIC, &now) == 0);
    return now.tv_sec;
}

struct patience patience_begin(void)
{
    return (struct patience){seconds_now() + PATIENCE_SECONDS};
}

bool patience_lasts(struct patience patience)
{
    return seconds_now() < patience.until;
}

void await_footprint(struct vm vm, size_t most, activity *meanwhile)
{
    const struct patience patience = patience_begin();
    size_t bytes;
    while ((bytes = footprint_now(vm)) > most && patience_lasts(patience))
        meanwhile(vm);
    assert_footprint(bytes, most);
}

void nap(struct vm vm)
{
    elder_blocking_begin(vm.mutator);
    usleep(NAP_MICROSECONDS);
    elder_blocking_end(vm.mutator);
}

void request_cycle(struct vm vm)
{
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    for (size_t i = 0; i < NAPS_PER_CYCLE; i++)
        nap(vm);
}
