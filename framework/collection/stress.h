/* debug.stress, which makes an embedder's mistakes do their harm at once.
 *
 * Each of its steps copies the whole heap, so that every address held across the safepoint is
 * stale; memory/guards.h makes the use of one fault. Some steps also make the other kinds of
 * collection, and leave a marking or a compaction under way for the program to run beside. */
#ifndef ELDER_FRAMEWORK_COLLECTION_STRESS_H
#define ELDER_FRAMEWORK_COLLECTION_STRESS_H

#include "framework/runtime/mutator.h"

/* Does nothing without the setting. stress_destroy follows even a failure. */
bool stress_init(elder_heap *heap);
void stress_destroy(elder_heap *heap);

/* The rest are for a heap under stress, on a running mutator's own thread. */

/* Counts a safepoint, and takes a step if one is due. It needs the heap's lock and no stop pending,
   and returns likewise. */
void stress_at_safepoint(elder_heap *heap);
/* With debug.verify, reports a system call that has failed with EFAULT since the last look. It
   comes before anything that may set errno. */
void stress_look_at_errno(elder_mutator *mutator);

#endif
