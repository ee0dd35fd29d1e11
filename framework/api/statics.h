/* Objects in the host's static memory. To a collector each is an immediate, and its slots are
 * global roots. The heap notes their headers only so that hashing and pinning can tell them from
 * mistakes.
 */
#ifndef ELDER_FRAMEWORK_API_STATICS_H
#define ELDER_FRAMEWORK_API_STATICS_H

#include "framework/runtime/heap.h"

/* Takes the heap's lock. */
bool statics_have(elder_heap *heap, const elder_value *object);

#endif
