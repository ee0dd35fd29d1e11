/* Accesses that follow an object's forwarding pointer, for threads that may hold any of its
 * versions. A version in from-space is never written, so it is copied first. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COMMON_INDIRECTION_H
#define ELDER_COLLECTORS_CONCURRENT_COMMON_INDIRECTION_H

#include "collectors/concurrent/common/cheney.h"

/* The slot, in its object's to-space version. */
static inline elder_value *writable_slot(elder_mutator *mutator, const elder_object *holder,
                                         elder_value *slot)
{
    if (!is_in_from_space(mutator->heap, slot))
        return slot;
    elder_value *const object = cheney_holder(mutator, holder, slot);
    return cheney_forward(mutator->heap, &mutator->copy_space, object) - (object - slot);
}

/* These two are for an access barrier. */
bool indirection_swap(elder_mutator *mutator, const elder_object *holder, elder_value *slot,
                      elder_value *expected, elder_value desired);
elder_value *indirection_expose(elder_mutator *mutator, elder_value *object);

/* The last stop's step. Threads are grey, so their roots are read again; if those lead to more than
 * a step's work, the scan goes on beside the program. */
enum outcome indirection_terminate(elder_heap *heap);

#endif
