/* Refilling a mutator's TLAB, from the nursery or from holes. Whatever a mutator takes is paid for
   out of the policy's allowance when it takes it. */
#ifndef ELDER_FRAMEWORK_COLLECTION_TLAB_REFILL_H
#define ELDER_FRAMEWORK_COLLECTION_TLAB_REFILL_H

#include "framework/runtime/tlab.h"

/* Without the lock, unless a stop is asked for: moves on to the next hole of the window that the
   mutator is filling. False if there is none. */
bool tlab_pass_hole(elder_mutator *mutator, struct tlab *tlab);

/* The rest need the heap's lock. */

/* Gives the calling thread a TLAB for each size class of the last plan. */
void tlabs_follow_plan(elder_mutator *mutator);

/* Takes that many words for a small object, and refills the TLAB if need be; null if there is no
   room. `passed_a_hole`: the request has wasted one already, and may waste no more. */
elder_value *tlab_take(elder_mutator *mutator, struct tlab *tlab, size_t words, bool passed_a_hole);
/* The mutator has taken `bytes` from the heap, which take `price` of the allowance. */
void tlab_spend(elder_mutator *mutator, size_t bytes, size_t price);

#endif
