/* A concurrent cycle: snapshot marking of the oldest generation and the unmoved objects, a sweep,
 * and maybe a concurrent compaction. docs/concurrency.md has the argument.
 *
 * The work comes in short steps, which background threads and mutators take alike. Marking and
 * moving are parallel, and go on through young collections. The other steps are serial: one
 * running thread at a time takes them, so they never overlap a pause. */
#ifndef ELDER_FRAMEWORK_COLLECTION_CYCLE_H
#define ELDER_FRAMEWORK_COLLECTION_CYCLE_H

#include "framework/collection/driver.h"
#include "framework/memory/generation.h"

#include <elder/observe.h>

enum cycle_goal {
    CYCLE_NONE,
    CYCLE_MARKS, /* and compacts if the policy says so */
    CYCLE_COMPACTS,
};

/* A stretch of the cycle's work, and how much the heap may use as it advances, filled holes
   included: from `first_used` before any is done to `last_used` at its end. */
struct pace {
    size_t work, done; /* see enum work */
    size_t first_used, last_used;
    size_t tolerance; /* using this much more than that is lagging as far as can be */
};

struct cycle {
    enum elder_phase phase; /* changed with the lock */
    enum cycle_goal goal, waiting;
    unsigned holds;    /* threads that need no cycle to start */
    unsigned steppers; /* threads in a parallel step */
    bool has_chosen;   /* some windows have STAMP_CHOSEN; changed by serial steps and the flip */
    bool driven;       /* some thread is in a serial step */
    /* For each old queue: the last window prepared, and later the next to be swept. */
    struct window *cursors[UNMOVED_COUNT + 1];
    struct census census;
    struct pace pace;
    uint64_t began;
    size_t used_at_start, holes_at_start, freed; /* bytes */
};

/* These need the heap's lock. */

/* No cycle is under way. */
void cycle_start(elder_heap *heap, enum cycle_goal goal);
/* Starts one when it can, or raises the goal of the one under way. */
void cycle_request(elder_heap *heap, enum cycle_goal goal);
void cycle_hold(elder_heap *heap);
void cycle_release(elder_heap *heap);

/* These also need a running thread outside a pause. They let go of the lock meanwhile, and return
   with no stop pending. */

/* Takes one step, or waits a moment. */
void cycle_assist(elder_heap *heap);
/* Takes steps until the cycle is over; the caller holds off the next. */
void cycle_await(elder_heap *heap);

/* Without the lock; a safepoint for a running thread. False if there was nothing to do just now. */
bool cycle_step(elder_heap *heap, bool running);

static inline enum elder_phase cycle_phase(const struct cycle *cycle)
{
    return __atomic_load_n(&cycle->phase, __ATOMIC_SEQ_CST);
}

static inline bool cycle_is_active(const struct cycle *cycle)
{
    return cycle_phase(cycle) != ELDER_PHASE_IDLE;
}

/* From the flip on. */
static inline bool cycle_is_moving(const struct cycle *cycle)
{
    return cycle_phase(cycle) >= ELDER_PHASE_MOVING;
}

#endif
