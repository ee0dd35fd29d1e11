/* Carrying out the policy's plans and the host's requests. Each function needs the heap's lock, a
   running thread and no stop pending, and returns likewise. It may let go of the lock meanwhile. */
#ifndef ELDER_FRAMEWORK_COLLECTION_COLLECT_H
#define ELDER_FRAMEWORK_COLLECTION_COLLECT_H

#include "framework/runtime/heap.h"

/* Does what the policy says until it resumes. */
void collect_as_planned(elder_heap *heap, enum elder_occasion occasion, size_t request);
/* The same, if the policy is due to be asked before an allocation of that size. */
void collect_if_due(elder_heap *heap, size_t request);
/* Unlike the others, for a background thread while no thread is running. */
void collect_on_timer(elder_heap *heap);
/* Makes all the room that can be made. */
void collect_exactly(elder_heap *heap);
void collect_on_request(elder_heap *heap, enum elder_collection collection);

#endif
