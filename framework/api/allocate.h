/* Allocating the library's own kinds of object. */
#ifndef ELDER_FRAMEWORK_API_ALLOCATE_H
#define ELDER_FRAMEWORK_API_ALLOCATE_H

#include "framework/runtime/mutator.h"

/* As elder_alloc_pinned, with no slots. The flags are in the header before any marker can read it.
 */
elder_object *allocate_flagged(elder_mutator *mutator, unsigned kind, size_t bytes,
                               elder_value flags);

/* As elder_alloc_pinned, with that part on a multiple of 16 bytes. */
elder_object *allocate_aligned(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes,
                               enum alignment alignment);

#endif
