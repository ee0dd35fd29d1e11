/* A heap: all the state of one collector.
 *
 * `lock` guards what has no lock of its own; a pause holds it throughout. It is taken before any
 * other. What changes only in pauses may be read freely by running threads. */
#ifndef ELDER_FRAMEWORK_RUNTIME_HEAP_H
#define ELDER_FRAMEWORK_RUNTIME_HEAP_H

#include "framework/base/lock.h"
#include "framework/collection/background.h"
#include "framework/collection/cycle.h"
#include "framework/collection/driver.h"
#include "framework/memory/crossings.h"
#include "framework/memory/generation.h"
#include "framework/memory/holes.h"
#include "framework/memory/marks.h"
#include "framework/runtime/barrier.h"
#include "framework/runtime/collector.h"
#include "framework/runtime/finalizers.h"
#include "framework/runtime/identity.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/parts.h"
#include "framework/runtime/roots.h"
#include "framework/runtime/safepoint.h"
#include "framework/runtime/statistics.h"
#include "framework/runtime/workers.h"

struct elder_heap {
    struct layout layout;
    struct settings settings;
    struct parts parts;
    elder_embedder embedder;

    struct lock lock;
    struct safepoint safepoint;
    uint64_t pause_began;
    elder_mutator *mutators;
    pthread_key_t thread_key; /* each thread's mutator */
    struct global_roots globals;

    struct space space;
    struct generation generations[ELDER_MAX_GENERATIONS]; /* the youngest first */
    struct queue young_large; /* condemned by every copying collection */
    struct queue unmoved[UNMOVED_COUNT];
    struct queue leaving;            /* old windows that the next flip will replace */
    size_t large_bytes, large_slack; /* their footprint, and the part of it that they do not need */
    size_t array_bytes;              /* the slots of the large objects in ZONE_ARRAYS */
    size_t largest_small;            /* bytes; bounds what a window's end can waste */
    uint8_t *fates;                  /* by window */

    pthread_mutex_t barrier_lock; /* for the scheme's `record`, outside pauses */
    struct barrier *barrier;
    struct dirty_set dirty;
    struct crossings crossings;

    struct marks marks;
    struct holes holes;
    struct identity_state identity;
    struct finalizers finalizers;
    struct driver driver;
    struct cycle cycle;
    struct background background;
    struct workers workers;
    struct statistics statistics;
    struct events *events;
    uint64_t *verified_headers; /* a bitmap of words, with debug.verify */

    /* The collectors' own. */
    struct grey_pool *grey;
    struct compactor_state *compactor_state; /* as the chosen compactor's file defines it */
    struct sliding *sliding;
    struct compaction *compaction;

    elder_heap *next;                  /* in the process */
    bool forking, freed_while_forking; /* guarded by the process's list */
};

static inline void heap_lock(elder_heap *heap)
{
    lock_take(&heap->lock);
}

/* Also publishes the sizes, which only the lock's holder changes. */
static inline void heap_unlock(elder_heap *heap)
{
    stat_set(&heap->statistics, ELDER_STAT_USED_BYTES, heap->space.used);
    stat_set(&heap->statistics, ELDER_STAT_COMMITTED_BYTES, heap->space.committed);
    stat_set(&heap->statistics, ELDER_STAT_PEAK_COMMITTED_BYTES, heap->space.peak_committed);
    lock_release(&heap->lock);
}

ELDER_INLINE struct window *heap_window_of(const elder_heap *heap, const elder_value *word)
{
    return &heap->space.windows[window_index(&heap->layout, word)];
}

ELDER_INLINE elder_stamp heap_stamp_of(const elder_heap *heap, const elder_value *word)
{
    return RELAXED_LOAD(&heap->space.stamps[window_index(&heap->layout, word)]);
}

static inline struct generation *heap_oldest(elder_heap *heap)
{
    return &heap->generations[heap->settings.generation_count - 1];
}

/* Sets up the locks and the threads. In the child of a fork, forgets those of the parent. */
void heap_init_threading(elder_heap *heap);

#endif
