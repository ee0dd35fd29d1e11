/* What the weak map needs of ephemerons, beside the public functions. */
#ifndef ELDER_FRAMEWORK_API_WEAK_H
#define ELDER_FRAMEWORK_API_WEAK_H

#include "framework/runtime/heap.h"

/* For a running thread. Unlike a read of the key, it does not keep that alive. */
bool ephemeron_is_cleared(const elder_mutator *mutator, const elder_object *ephemeron);

#endif
