/* What a heap counts. Any thread may call these at any time. */
#ifndef ELDER_STATISTICS_H
#define ELDER_STATISTICS_H

#include <elder/types.h>

/* New statistics are added at the end. */
enum elder_statistic {
    ELDER_STAT_COLLECTIONS,      /* of every kind, concurrent cycles included */
    ELDER_STAT_COMPACTIONS,      /* finished */
    ELDER_STAT_TRAPS,            /* taken on units that were not yet built */
    ELDER_STAT_LIVE_BYTES,       /* as of the last ELDER_COLLECT_FULL; headers included */
    ELDER_STAT_FULL_COLLECTIONS, /* that compacted or copied the whole heap */
    ELDER_STAT_MARKS,            /* finished, concurrent or not */
    ELDER_STAT_CYCLES,           /* concurrent cycles finished */
    ELDER_STAT_FALLBACKS, /* times that the program had to wait for concurrent work, or had it done
                             in a pause */
    ELDER_STAT_TRAP_BACK_END,    /* an enum elder_trap_back_end: that of the last compaction */
    ELDER_STAT_WORKERS,          /* collector threads started */
    ELDER_STAT_ALLOCATED_BYTES,  /* ahead by what running threads have yet to fill */
    ELDER_STAT_COPIED_BYTES,     /* survivors moved by copying collections */
    ELDER_STAT_IN_PLACE_BYTES,   /* promoted without being moved, or born in fresh old windows */
    ELDER_STAT_PRETENURED_BYTES, /* allocated in the holes of the oldest generation */
    ELDER_STAT_USED_BYTES,       /* windows and large objects in use */
    ELDER_STAT_COMMITTED_BYTES,  /* the same, with the free memory kept for reuse */
    ELDER_STAT_PEAK_COMMITTED_BYTES,
    ELDER_STAT_LIMIT_BYTES,    /* the size that the policy has chosen for the heap */
    ELDER_STAT_MAX_BYTES,      /* heap.max */
    ELDER_STAT_WINDOW_BYTES,   /* heap.window */
    ELDER_STAT_EXTERNAL_BYTES, /* declared through elder_add_external */
    ELDER_STAT_PAUSES,
    ELDER_STAT_PAUSE_NS, /* all pauses, each from the request to stop */
    ELDER_STAT_MAX_PAUSE_NS,
    ELDER_STAT_COPY_NS,
    ELDER_STAT_MARK_NS,    /* in pauses */
    ELDER_STAT_COMPACT_NS, /* in pauses, the offset table included */
    ELDER_STAT_OFFSET_NS,  /* building the offset table in pauses */
    ELDER_STAT_TRAP_NS,
    ELDER_STAT_HELP_NS,            /* mutators doing a concurrent cycle's work */
    ELDER_STAT_BARRIER_STORES,     /* stores seen; needs barrier.count */
    ELDER_STAT_BARRIER_SLOW_PATHS, /* stores that passed the filters; needs barrier.count */
    ELDER_STAT_BARRIER_SCAN_NS,    /* finding roots, without copying them; needs barrier.count */
    ELDER_STAT_BARRIER_WORDS_SCANNED,
    ELDER_STAT_BARRIER_ROOTS_FOUND,
    ELDER_STAT_BARRIER_PEAK_BYTES,
    ELDER_STAT_VERIFY_FAILURES,
    ELDER_STAT_REFILLED_BYTES, /* copied into the holes of the oldest generation */
    ELDER_STAT_FLIPS,
    ELDER_STAT_MAX_FLIP_NS,
    ELDER_STAT_MOVED_BYTES,    /* by concurrent compactions */
    ELDER_STAT_RECYCLED_BYTES, /* of their to-space, which took no fresh page */
    ELDER_STAT_HANDSHAKES,     /* rounds in which threads answered one at a time, with no pause */
};

enum elder_trap_back_end {
    ELDER_TRAPS_NONE, /* the world was stopped, or the collector has access barriers */
    ELDER_TRAPS_USERFAULTFD,
    ELDER_TRAPS_MPROTECT,
};

/* 0 for a statistic that this library does not have. */
ELDER_API uint64_t elder_stat(const elder_heap *heap, enum elder_statistic statistic);
/* "collections" for ELDER_STAT_COLLECTIONS, and so on; NULL past the last. */
ELDER_API const char *elder_stat_name(enum elder_statistic statistic);
/* False if no statistic has that name. */
ELDER_API bool elder_stat_by_name(const elder_heap *heap, const char *name, uint64_t *value);

/* The pause histogram has eight buckets for each power of two of nanoseconds. */
typedef struct {
    uint64_t from_ns, below_ns, pauses;
} elder_pause_bucket;

/* False past the last bucket. */
ELDER_API bool elder_pause_histogram(const elder_heap *heap, size_t index,
                                     elder_pause_bucket *bucket);
/* A time that `percent` of the pauses did not exceed, at most an eighth too high. */
ELDER_API uint64_t elder_pause_percentile(const elder_heap *heap, double percent);

#endif
