/* Threads that attach, detach, poll and block. runtime/parking.h has the protocol. */
#ifndef ELDER_FRAMEWORK_API_THREADS_H
#define ELDER_FRAMEWORK_API_THREADS_H

#include <elder/types.h>

/* Sets up the heap's lock, its safepoint and its workers. In the child of a fork, it forgets the
   threads that were waiting on them. */
void threads_init(elder_heap *heap);
/* The destructor of a heap's thread key. */
void threads_detach_exited(void *mutator);

#endif
