/* The threads that work while the program runs: on concurrent cycles, and on taking page faults
   ahead of need, so that pauses do not meet them. They are started when first needed. */
#ifndef ELDER_FRAMEWORK_COLLECTION_BACKGROUND_H
#define ELDER_FRAMEWORK_COLLECTION_BACKGROUND_H

#include "framework/memory/space.h"

#include <pthread.h>

/* Changed with the heap's lock. */
struct background {
    pthread_cond_t wanted;
    unsigned count;
    uint64_t avoided; /* for os_avoid_caller */
    bool quitting;
    bool short_of_pages;
    struct stretch faulting; /* in a background thread's hands */
    pthread_t threads[MAX_WORKERS];
};

/* Also in the child of a fork, to forget the threads. */
void background_init(elder_heap *heap);
/* Without the lock. */
void background_destroy(elder_heap *heap);

/* These two need the lock. */
void background_wake(elder_heap *heap);
void background_fault_ahead(elder_heap *heap);

#endif
