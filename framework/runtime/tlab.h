/* A mutator's thread-local allocation buffer (TLAB): a part of the nursery's youngest window, or a
 * hole. collection/tlab_refill.c finds the next one.
 *
 * A TLAB is not zeroed, and its window cannot be parsed through it. So every pause begins by
 * retiring them all. The inline path allocates below `head.limit`, which is the TLAB's end, or 0 to
 * force the slow path. */
#ifndef ELDER_FRAMEWORK_RUNTIME_TLAB_H
#define ELDER_FRAMEWORK_RUNTIME_TLAB_H

#include "framework/runtime/mutator.h"

static inline struct range tlab_of(const elder_mutator *mutator)
{
    return (struct range){mutator->head.cursor, mutator->tlab_end};
}

static inline void tlab_set(elder_mutator *mutator, struct range tlab)
{
    mutator->head.cursor = tlab.first;
    mutator->tlab_end = tlab.end;
}

/* At each pause that the mutator has run before. Filling a TLAB doubles the appetite again. */
static inline void tlab_lose_appetite(elder_mutator *mutator)
{
    mutator->appetite /= 2;
}

/* Gives back what is left. With the heap's lock; the mutator is the caller, or not running. */
void tlab_retire(elder_mutator *mutator);

#endif
