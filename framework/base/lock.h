/* Locks. A thread takes them in the order of their ranks, which rules out deadlock. A checking
   build asserts that order, and knows who holds each lock. The two locks of api/process.c come
   before all of these. */
#ifndef ELDER_FRAMEWORK_BASE_LOCK_H
#define ELDER_FRAMEWORK_BASE_LOCK_H

#include "framework/base/check.h"

#include <pthread.h>
#include <stdint.h>

/* A thread never holds two locks of one rank, except that a fork holds every heap's. */
enum lock_rank {
    RANK_HEAP,
    RANK_FINALIZERS,
    RANK_TABLES, /* the remembered set, hashes, pins, gaps and the workers' job */
    RANK_GREY_POOL,
    RANK_COUNT,
};

/* It spins a little before it sleeps, since ours are held briefly. */
struct mutex {
    pthread_mutex_t system;
    enum lock_rank rank;
    const unsigned *holder; /* stands for a thread; kept only in a checking build */
};

void mutex_init(struct mutex *mutex, enum lock_rank rank);
void mutex_lock(struct mutex *mutex);
void mutex_unlock(struct mutex *mutex);
/* Lets go of the mutex until the condition is signalled. */
void mutex_wait(struct mutex *mutex, pthread_cond_t *condition);
/* For a condition that mutex_wait_until is used with. */
void condition_init(pthread_cond_t *condition);
/* As mutex_wait, but no longer than until that time of os_now, unless it is 0. */
void mutex_wait_until(struct mutex *mutex, pthread_cond_t *condition, uint64_t deadline_ns);
/* Whether the calling thread holds it. Only for CHECK. */
bool mutex_is_held(const struct mutex *mutex);

/* A mutex that threads take often and in turn. Unless the processors are crowded it spins for long,
   since a sleeper is slow to wake. Waiting threads go first, since a thread that locks again at
   once would always beat them. */
struct lock {
    struct mutex mutex;
    unsigned waiting;
};

void lock_init(struct lock *lock, enum lock_rank rank);
void lock_take(struct lock *lock);
/* Without the lock: waits long enough for a thread that sleeps on it to wake and take it. */
void lock_give_way(const struct lock *lock);

/* What threads wait for with a `struct lock`. Unlike with a condition variable, a thread that is
 * woken counts as waiting for the lock, so others give way to it. A zeroed one is ready for use. */
struct wakeup {
    uint32_t sequence; /* a futex */
    unsigned sleepers;
};

/* Both need the lock. The first lets go of it until it is woken, or for no reason. It is no
 * cancellation point. */
void lock_wait(struct lock *lock, struct wakeup *wakeup);
void lock_wake(struct wakeup *wakeup, unsigned threads);

static inline void lock_release(struct lock *lock)
{
    mutex_unlock(&lock->mutex);
}

#endif
