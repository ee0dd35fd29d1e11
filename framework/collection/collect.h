/* Deciding to collect, and doing so. Each function needs the heap's lock, a running thread and no
   stop pending, and returns likewise; it may let go of the lock meanwhile. */
#ifndef ELDER_FRAMEWORK_COLLECTION_COLLECT_H
#define ELDER_FRAMEWORK_COLLECTION_COLLECT_H

#include <elder/policy.h>

/* Does what the policy says until it resumes. */
void collect_as_planned(elder_heap *heap, enum elder_occasion occasion, size_t request);
void collect_young(elder_heap *heap);
/* Makes all the room that can be made. */
void collect_exactly(elder_heap *heap);

#endif
