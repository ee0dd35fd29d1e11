/* A mutex for what threads take often and in turn. It spins for long, since a sleeper is slow to
   wake; and it lets those who are waiting go first, since a thread that locks again at once would
   always beat them. */
#ifndef ELDER_FRAMEWORK_BASE_LOCK_H
#define ELDER_FRAMEWORK_BASE_LOCK_H

#include <pthread.h>

struct lock {
    pthread_mutex_t mutex;
    unsigned waiting;
};

void lock_init(struct lock *lock);
void lock_take(struct lock *lock);
/* Without the lock: waits for long enough that a thread which has gone to sleep on it can wake and
   take it. */
void lock_give_way(const struct lock *lock);

static inline void lock_release(struct lock *lock)
{
    (void)pthread_mutex_unlock(&lock->mutex);
}

#endif
