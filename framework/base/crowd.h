/* Whether the threads that want to run outnumber the processors, over all of the process's
 * heaps. A thread that spins then keeps the one that it waits for from running, and spends a
 * cgroup's quota. It is only a hint. All of this is safe in a signal handler. */
#ifndef ELDER_FRAMEWORK_BASE_CROWD_H
#define ELDER_FRAMEWORK_BASE_CROWD_H

#include <stddef.h>

void crowd_set_processors(size_t processors);
/* The threads that count are the mutators that are not parked or are waking, and the background
 * threads in a cycle. */
void crowd_join(void);
void crowd_leave(void);
/* In the child of a fork. */
void crowd_forget(void);
bool is_crowded(void);

/* One turn of a waiting loop: spins at first, then gives way. `turns` starts at 0. */
void back_off(unsigned *turns);
/* Lets another thread run for a moment. */
void give_way(void);

/* A zeroed one is free. */
struct spin_lock {
    bool held;
};

static inline void spin_lock(struct spin_lock *lock)
{
    for (unsigned turns = 0; __atomic_exchange_n(&lock->held, true, __ATOMIC_ACQUIRE);)
        back_off(&turns);
}

static inline void spin_unlock(struct spin_lock *lock)
{
    __atomic_store_n(&lock->held, false, __ATOMIC_RELEASE);
}

#endif
