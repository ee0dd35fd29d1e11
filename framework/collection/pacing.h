/* Pacing a concurrent cycle: its work should advance as fast as the heap's headroom is used up.
   While it lags, each allocation's slow path does a short slice of it. */
#ifndef ELDER_FRAMEWORK_COLLECTION_PACING_H
#define ELDER_FRAMEWORK_COLLECTION_PACING_H

#include <elder/types.h>

/* Each value is what that work costs for a byte, in sixteenths of marking it. */
enum work {
    WORK_SWEEP = 1,
    WORK_PREPARE = 1,
    WORK_PLAN = 4,
    WORK_MARK = 16,
    WORK_MOVE = 48,
};

/* These three need the heap's lock. */
void pacing_begin_marking(elder_heap *heap);
void pacing_begin_planning(elder_heap *heap);
/* Building `bytes` will free `gain`. */
void pacing_begin_moving(elder_heap *heap, size_t bytes, size_t gain);

void pacing_account(elder_heap *heap, enum work work, size_t bytes);
/* For a running thread without the lock, which allocates `bytes` between calls. A safepoint. */
void pacing_help(elder_mutator *mutator, size_t bytes);

#endif
