/* Stopping the world.
 *
 * A thread is running while it may touch objects: a mutator outside a blocking region, or a
 * collector thread between safepoint_enter and safepoint_leave. A stop is one running thread
 * waiting until it is the only one; it then keeps the lock until it lets the others go.
 * tests/models/safepoint.pml checks the protocol. Every function needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_RUNTIME_SAFEPOINT_H
#define ELDER_FRAMEWORK_RUNTIME_SAFEPOINT_H

#include <elder/types.h>
#include <pthread.h>

struct safepoint {
    unsigned running; /* also read without the lock, to spin on */
    bool stopping;    /* likewise */
    pthread_cond_t stopped, resumed;
};

void safepoint_init(struct safepoint *safepoint);
void safepoint_destroy(struct safepoint *safepoint);

/* Waits out any stop. */
void safepoint_enter(elder_heap *heap);
void safepoint_leave(elder_heap *heap);
/* For a running thread. No stop is pending afterwards, for as long as it keeps the lock. */
void safepoint_yield(elder_heap *heap);

/* For a running thread, with no stop pending. Lets go of the lock while it waits. */
void safepoint_stop(elder_heap *heap);
void safepoint_resume(elder_heap *heap);

#endif
