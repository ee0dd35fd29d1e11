/* Mutators taking a concurrent cycle's steps, as in Go's collector: a few while the cycle lags
   behind the allocation, and all that are left when they cannot go on without it. Each function is
   for a running thread outside a pause, and is a safepoint. */
#ifndef ELDER_FRAMEWORK_COLLECTION_ASSIST_H
#define ELDER_FRAMEWORK_COLLECTION_ASSIST_H

#include "framework/runtime/mutator.h"

/* Without the heap's lock: helps for as long as the pacer asks. The mutator allocates `bytes`
   between calls. */
void assist_as_paced(elder_mutator *mutator, size_t bytes);

/* These two need the lock. They let go of it meanwhile, and return with no stop pending. */

/* Takes one step, or waits a moment. */
void assist_once(elder_heap *heap);
/* Takes steps until the cycle is over; the caller holds off the next. */
void assist_to_the_end(elder_heap *heap);

#endif
