/* A concurrent cycle: snapshot-at-the-beginning marking of the oldest generation and the unmoved
 * objects, a sweep, and maybe a concurrent compaction. docs/concurrency.md has the argument.
 *
 * The work comes in short steps, which background threads and mutators take alike. Marking and
 * moving are parallel, and go on through young collections. The other steps are serial: one running
 * thread at a time takes them, so they never overlap a pause. */
#ifndef ELDER_FRAMEWORK_COLLECTION_CYCLE_H
#define ELDER_FRAMEWORK_COLLECTION_CYCLE_H

#include "framework/collection/cycle_state.h"

/* These need the heap's lock. */

/* No cycle is under way. */
void cycle_start(elder_heap *heap, enum cycle_goal goal);
/* Starts one when it can, or raises the goal of the one under way. */
void cycle_request(elder_heap *heap, enum cycle_goal goal);
/* In between, a cycle that is requested waits. */
void cycle_hold(elder_heap *heap);
void cycle_release(elder_heap *heap);

/* Without the lock; a safepoint for a running thread. False if there was nothing to do just now. */
bool cycle_step(elder_heap *heap, bool running);
/* The same for a running thread, but only a step that any number may take at once. */
bool cycle_share_step(elder_heap *heap);

#endif
