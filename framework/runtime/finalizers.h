/* Finalization. Each registration is a cell and an ephemeron in the heap itself, so it ages with
   its object and costs a collection nothing unless it is condemned. */
#ifndef ELDER_FRAMEWORK_RUNTIME_FINALIZERS_H
#define ELDER_FRAMEWORK_RUNTIME_FINALIZERS_H

#include <elder/types.h>
#include <pthread.h>

struct finalizers {
    pthread_mutex_t lock;   /* never held across a safepoint */
    elder_value registered; /* every cell, doubly linked */
    elder_value due;        /* those whose objects were found dead */
};

/* With the world stopped. The ephemeron and its cell are live, and where they will stay. */
void finalizers_enqueue(elder_heap *heap, elder_value *ephemeron);

#endif
