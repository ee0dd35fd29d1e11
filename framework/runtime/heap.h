/* A heap: all the state of one collector.
 *
 * `lock` guards what has no lock of its own. A pause holds it, and it is taken before the heap's
 * other locks. What changes only in pauses may be read freely by running threads.
 *
 * The layers above this one keep their state behind pointers, so nothing here depends on them. */
#ifndef ELDER_FRAMEWORK_RUNTIME_HEAP_H
#define ELDER_FRAMEWORK_RUNTIME_HEAP_H

#include "framework/memory/hole_allocator.h"
#include "framework/runtime/finalizers.h"
#include "framework/runtime/identity/aliases.h"
#include "framework/runtime/identity/hashes.h"
#include "framework/runtime/identity/pins.h"
#include "framework/runtime/parts/parts.h"
#include "framework/runtime/tables/dirty_set.h"
#include "framework/runtime/tables/root_ranges.h"
#include "framework/runtime/tables/statistics.h"
#include "framework/runtime/threads/safepoint.h"
#include "framework/runtime/threads/workers.h"

#include <elder/observe.h>

/* What the collection under way does with a window. In a copying collection, a number between
   FATE_STAY and FATE_PINNED is one more than that of the generation to which the window's survivors
   go. */
enum fate {
    FATE_STAY = 0,
    FATE_PINNED = 254, /* some objects stay, and the window's `fate` is that of the others */
    FATE_LARGE = 255,  /* its condemned objects are freed unless they are reached */
};

/* See handshake.h. */
struct handshake {
    size_t pending;                        /* answers */
    void (*greet)(elder_mutator *mutator); /* may be null */
};

struct elder_heap {
    struct memory memory;
    struct settings settings;
    struct parts parts;
    elder_embedder embedder;

    struct lock lock;
    struct safepoint safepoint;
    struct handshake handshake;
    uint64_t pause_began;
    uint64_t stop_ns;       /* that the last pause took to stop the world */
    enum elder_phase phase; /* of the concurrent cycle; changed with the lock, read by heap_phase */
    enum elder_phase shown_phase; /* the same, as observers see it; with the lock */
    uint8_t *fates;               /* by window: an enum fate; all FATE_STAY outside a collection */

    elder_mutator *mutators; /* those that are not parked */
    struct parking *parking;
    pthread_key_t thread_key; /* each thread's mutator */
    struct root_ranges globals;
    struct root_ranges ambiguous; /* the host's ranges */
    struct root_ranges statics;   /* the headers of objects in static memory */
    uint32_t *stand_ins;          /* by window: see roots_move */
    size_t root_words;            /* that the last scan of the roots read */

    struct mutex barrier_lock; /* for the scheme's `record`, outside pauses */
    struct barrier *barrier;   /* the scheme's state */
    struct dirty_set dirty;

    /* See access.h. Each may be null, and changes with the lock. */
    const struct access_barrier *access;   /* the collector's */
    const struct access_barrier *aliasing; /* goes round it while aliases outlive their cycle */
    bool is_doubled;                       /* it counts in elder_doubled_heaps */

    struct owners *owners;
    struct hashes hashes;
    struct pins pins;
    struct aliases aliases;
    struct finalizers finalizers;
    enum verdict verdict; /* that a concurrent marking is carrying out; changes only in pauses */
    struct workers workers;
    struct statistics statistics;
    size_t reserve; /* bytes of heap.reserve that are being held back */
    struct observer *observers;

    struct driver *driver;
    struct cycle *cycle;
    struct background *background;
    size_t faulting;            /* bytes that it has taken only to fault their pages in */
    struct stress *stress;      /* Null without debug.stress */
    uint64_t *verified_headers; /* a bitmap of words, with debug.verify */

    /* Each is defined by the collector that the heap was composed of. */
    struct copier_state *copier_state;
    struct marker_state *marker_state;
    struct compactor_state *compactor_state;
    struct compaction *compaction; /* the concurrent Compressor's */
    struct migration *migration;   /* that of a collector with access barriers */
    size_t to_space;               /* bytes that it has taken and not yet handed over; atomic */
    size_t earmarked; /* bytes of room that are kept for it, so that it can always begin */

    elder_heap *next;                  /* in the process */
    bool is_new_child;                 /* of a fork, and has yet to note what it inherited */
    bool forking, freed_while_forking; /* guarded by the process's list */
};

static inline void heap_lock(elder_heap *heap)
{
    lock_take(&heap->lock);
}

/* Only the lock's holder changes them, and does this before it lets go for long. */
static inline void heap_publish_sizes(elder_heap *heap)
{
    const struct space *const space = &heap->memory.space;
    stat_set(&heap->statistics, ELDER_STAT_USED_BYTES, space->used - heap->faulting);
    stat_set(&heap->statistics, ELDER_STAT_COMMITTED_BYTES, space->committed);
    stat_set(&heap->statistics, ELDER_STAT_PEAK_COMMITTED_BYTES, space->peak_committed);
}

static inline void heap_unlock(elder_heap *heap)
{
    heap_publish_sizes(heap);
    lock_release(&heap->lock);
}

#define CHECK_LOCKED(heap) CHECK(mutex_is_held(&(heap)->lock.mutex))
#define CHECK_UNLOCKED(heap) CHECK(!mutex_is_held(&(heap)->lock.mutex))
/* For the pausing thread and its workers alike. */
#define CHECK_STOPPED(heap) CHECK(safepoint_has_stopped(&(heap)->safepoint))

static inline enum elder_phase heap_phase(const elder_heap *heap)
{
    return __atomic_load_n(&heap->phase, __ATOMIC_SEQ_CST);
}

static inline bool heap_is_cycling(const elder_heap *heap)
{
    return heap_phase(heap) != ELDER_PHASE_IDLE;
}

/* From a concurrent compaction's flip to its end. */
static inline bool heap_is_moving(const elder_heap *heap)
{
    return heap_phase(heap) >= ELDER_PHASE_MOVING;
}

/* Whether a page of the heap may be unbuilt, and trap. */
static inline bool heap_may_trap(const elder_heap *heap)
{
    return heap_is_moving(heap) && heap->parts.concurrent_compactor->constraints.traps;
}

/* Whether stores must pass the write barrier's filters, and record their slots. */
static inline bool heap_records_stores(const elder_heap *heap)
{
    return !settings_remember_nothing(&heap->settings) && !heap->barrier->trapping;
}

ELDER_INLINE struct window *heap_window_of(const elder_heap *heap, const elder_value *word)
{
    return memory_window_of(&heap->memory, word);
}

ELDER_INLINE elder_stamp heap_stamp_of(const elder_heap *heap, const elder_value *word)
{
    return memory_stamp_of(&heap->memory, word);
}

/* Starts an allocator on the oldest generation's holes: see hole_allocator_begin. */
static inline size_t heap_take_holes(elder_heap *heap, struct hole_allocator *allocator,
                                     struct range *hole)
{
    return hole_allocator_begin(&heap->memory, allocator, &heap->memory.holes,
                                heap_phase(heap) == ELDER_PHASE_PREPARING, hole);
}

/* With the lock. The room for more must be there. */
static inline void heap_set_earmark(elder_heap *heap, size_t bytes)
{
    space_refund(&heap->memory.space, heap->earmarked);
    (void)space_charge(&heap->memory.space, bytes);
    heap->earmarked = bytes;
}

static inline struct generation *heap_oldest(elder_heap *heap)
{
    return memory_oldest(&heap->memory);
}

#endif
