/* Handshakes: each thread answers at its own next safepoint, and runs on without waiting for the
 * others. They are the checkpoints of Click, Tene and Wolf, "The Pauseless GC Algorithm".
 *
 * In answering, a thread takes up the heap's access barrier. It is then in no barrier, and holds no
 * address but in its roots. A thread that is blocking is parked, which answers for it, and so does
 * a pause. One handshake is under way at a time. */
#ifndef ELDER_FRAMEWORK_RUNTIME_HANDSHAKE_H
#define ELDER_FRAMEWORK_RUNTIME_HANDSHAKE_H

#include "framework/runtime/mutator.h"

/* With the heap's lock, outside a pause. Unless it is null, `greet` is passed each mutator as it
 * answers, with the lock. */
void handshake_begin(elder_heap *heap, void (*greet)(elder_mutator *mutator));

/* These two are without the lock. */

/* Whether all have answered. It must be asked until it says so. */
bool handshake_ends(elder_heap *heap);
/* For a running thread at a safepoint, which need not be a mutator. */
void handshake_answer(elder_heap *heap);

#endif
