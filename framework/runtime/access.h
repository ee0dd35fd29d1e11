/* Putting access barriers in force, and going through them for the library's own accesses.
 *
 * A collector sets the heap's barrier, and each thread takes it up in the next pause or handshake.
 * A barrier that has `current` comes and goes only in pauses. While aliases outlive their cycle,
 * another barrier resolves them before it passes each access on. */
#ifndef ELDER_FRAMEWORK_RUNTIME_ACCESS_H
#define ELDER_FRAMEWORK_RUNTIME_ACCESS_H

#include "framework/runtime/mutator.h"

/* With the heap's lock. The barrier may be null. */
void access_set(elder_heap *heap, const struct access_barrier *barrier);
void access_destroy(elder_heap *heap);
/* At the start of a pause. No root holds an alias afterwards. */
void access_settle_aliases(elder_heap *heap);

/* ---- For a running thread ---- */

static inline struct version access_current(const elder_mutator *mutator, elder_value *object)
{
    return mutator->outer != nullptr && mutator->outer->current != nullptr
               ? mutator->outer->current(mutator->heap, object)
               : (struct version){object, load_header(object)};
}

static inline elder_value *access_expose(elder_mutator *mutator, elder_value *object)
{
    return mutator->outer != nullptr && mutator->outer->expose != nullptr
               ? mutator->outer->expose(mutator, object)
               : object;
}

/* ---- For the calls that are passed no mutator ---- */

/* The calling thread's last, or null. */
extern thread_local elder_mutator *access_recent;

/* Before its own thread frees it. */
static inline void access_forget(const elder_mutator *mutator)
{
    if (access_recent == mutator)
        access_recent = nullptr;
}

#endif
