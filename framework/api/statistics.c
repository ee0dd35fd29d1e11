/* Reading a heap's statistics. Each counter is exact, but two need not be from one moment. */
#include "framework/runtime/heap.h"

#include <string.h>

static const char *const names[STATISTIC_COUNT] = {
    [ELDER_STAT_COLLECTIONS] = "collections",
    [ELDER_STAT_COMPACTIONS] = "compactions",
    [ELDER_STAT_TRAPS] = "traps",
    [ELDER_STAT_LIVE_BYTES] = "live_bytes",
    [ELDER_STAT_FULL_COLLECTIONS] = "full_collections",
    [ELDER_STAT_MARKS] = "marks",
    [ELDER_STAT_CYCLES] = "cycles",
    [ELDER_STAT_FALLBACKS] = "fallbacks",
    [ELDER_STAT_TRAP_BACK_END] = "trap_back_end",
    [ELDER_STAT_WORKERS] = "workers",
    [ELDER_STAT_ALLOCATED_BYTES] = "allocated_bytes",
    [ELDER_STAT_COPIED_BYTES] = "copied_bytes",
    [ELDER_STAT_IN_PLACE_BYTES] = "in_place_bytes",
    [ELDER_STAT_PRETENURED_BYTES] = "pretenured_bytes",
    [ELDER_STAT_USED_BYTES] = "used_bytes",
    [ELDER_STAT_COMMITTED_BYTES] = "committed_bytes",
    [ELDER_STAT_PEAK_COMMITTED_BYTES] = "peak_committed_bytes",
    [ELDER_STAT_LIMIT_BYTES] = "limit_bytes",
    [ELDER_STAT_MAX_BYTES] = "max_bytes",
    [ELDER_STAT_WINDOW_BYTES] = "window_bytes",
    [ELDER_STAT_EXTERNAL_BYTES] = "external_bytes",
    [ELDER_STAT_PAUSES] = "pauses",
    [ELDER_STAT_PAUSE_NS] = "pause_ns",
    [ELDER_STAT_MAX_PAUSE_NS] = "max_pause_ns",
    [ELDER_STAT_COPY_NS] = "copy_ns",
    [ELDER_STAT_MARK_NS] = "mark_ns",
    [ELDER_STAT_COMPACT_NS] = "compact_ns",
    [ELDER_STAT_OFFSET_NS] = "offset_ns",
    [ELDER_STAT_TRAP_NS] = "trap_ns",
    [ELDER_STAT_HELP_NS] = "help_ns",
    [ELDER_STAT_BARRIER_STORES] = "barrier_stores",
    [ELDER_STAT_BARRIER_SLOW_PATHS] = "barrier_slow_paths",
    [ELDER_STAT_BARRIER_SCAN_NS] = "barrier_scan_ns",
    [ELDER_STAT_BARRIER_WORDS_SCANNED] = "barrier_words_scanned",
    [ELDER_STAT_BARRIER_ROOTS_FOUND] = "barrier_roots_found",
    [ELDER_STAT_BARRIER_PEAK_BYTES] = "barrier_peak_bytes",
    [ELDER_STAT_VERIFY_FAILURES] = "verify_failures",
    [ELDER_STAT_REFILLED_BYTES] = "refilled_bytes",
    [ELDER_STAT_FLIPS] = "flips",
    [ELDER_STAT_MAX_FLIP_NS] = "max_flip_ns",
    [ELDER_STAT_MOVED_BYTES] = "moved_bytes",
    [ELDER_STAT_RECYCLED_BYTES] = "recycled_bytes",
    [ELDER_STAT_HANDSHAKES] = "handshakes",
};

uint64_t elder_stat(const elder_heap *heap, enum elder_statistic statistic)
{
    return elder_stat_name(statistic) != nullptr ? stat_get(&heap->statistics, statistic) : 0;
}

const char *elder_stat_name(enum elder_statistic statistic)
{
    return (size_t)statistic < STATISTIC_COUNT ? names[statistic] : nullptr;
}

bool elder_stat_by_name(const elder_heap *heap, const char *name, uint64_t *value)
{
    for (size_t i = 0; i < STATISTIC_COUNT; i++) {
        if (strcmp(names[i], name) == 0) {
            *value = elder_stat(heap, (enum elder_statistic)i);
            return true;
        }
    }
    return false;
}

bool elder_pause_histogram(const elder_heap *heap, size_t index, elder_pause_bucket *bucket)
{
    if (index >= PAUSE_BUCKETS)
        return false;
    *bucket = (elder_pause_bucket){stat_bucket_start(index), stat_bucket_start(index + 1),
                                   RELAXED_LOAD(&heap->statistics.pauses[index])};
    return true;
}

uint64_t elder_pause_percentile(const elder_heap *heap, double percent)
{
    const uint64_t longest = elder_stat(heap, ELDER_STAT_MAX_PAUSE_NS);
    const double wanted = (double)elder_stat(heap, ELDER_STAT_PAUSES) * percent / 100;
    uint64_t seen = 0;
    elder_pause_bucket bucket;
    for (size_t i = 0; elder_pause_histogram(heap, i, &bucket); i++) {
        seen += bucket.pauses;
        if (seen != 0 && (double)seen >= wanted)
            return min_size(bucket.below_ns - 1, longest);
    }
    return longest;
}
