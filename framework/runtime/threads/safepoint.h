/* Stopping the world at safepoints (Jones, Hosking and Moss, "The Garbage Collection Handbook",
 * section 11.6).
 *
 * A thread is running while it may touch objects: a mutator outside a blocking region, or a
 * collector thread between safepoint_enter and safepoint_leave. A stop is one running thread that
 * has waited until it is the only one, and no other can run until it resumes them.
 * tests/models/safepoint.pml checks the protocol. Every function needs the lock. */
#ifndef ELDER_FRAMEWORK_RUNTIME_THREADS_SAFEPOINT_H
#define ELDER_FRAMEWORK_RUNTIME_THREADS_SAFEPOINT_H

#include "framework/base/bits.h"
#include "framework/base/lock.h"

struct safepoint {
    struct lock *lock; /* the heap's */
    unsigned running;  /* also read without the lock, to spin on */
    bool stopping;     /* likewise */
    uint64_t stops;    /* ended so far; constant to a running thread between its safepoints */
    struct wakeup stopped, resumed;
};

void safepoint_init(struct safepoint *safepoint, struct lock *lock);

/* Waits out any stop. */
void safepoint_enter(struct safepoint *safepoint);
void safepoint_leave(struct safepoint *safepoint);
/* For a running thread. No stop is pending afterwards, for as long as it keeps the lock. */
void safepoint_yield(struct safepoint *safepoint);

/* For a running thread, with no stop pending, that has asked the mutators to yield. Lets go of the
   lock while it waits. */
void safepoint_stop(struct safepoint *safepoint);
void safepoint_resume(struct safepoint *safepoint);

/* It needs no lock. */
static inline bool safepoint_has_stopped(const struct safepoint *safepoint)
{
    return RELAXED_LOAD(&safepoint->stopping) && RELAXED_LOAD(&safepoint->running) == 1;
}

#endif
