#include "framework/base/lock.h"

#include "framework/base/bits.h"
#include "framework/base/os.h"

enum {
    DEFERRING_SPINS = 128,
    SPIN_NS = 1000000,
    GIVING_WAY_NS = 300000,
};

void lock_init(struct lock *lock)
{
    os_init_mutex(&lock->mutex);
    lock->waiting = 0;
}

static bool is_wanted(const struct lock *lock)
{
    return RELAXED_LOAD(&lock->waiting) != 0;
}

void lock_take(struct lock *lock)
{
    for (unsigned turns = 0; turns < DEFERRING_SPINS && is_wanted(lock); turns++)
        os_spin();
    if (pthread_mutex_trylock(&lock->mutex) == 0)
        return;
    (void)__atomic_fetch_add(&lock->waiting, 1, __ATOMIC_RELAXED);
    const uint64_t deadline = os_now() + SPIN_NS;
    bool locked = false;
    for (unsigned turns = 0; !locked && os_now() < deadline;
         locked = pthread_mutex_trylock(&lock->mutex) == 0)
        os_back_off(&turns);
    if (!locked)
        (void)pthread_mutex_lock(&lock->mutex);
    (void)__atomic_fetch_sub(&lock->waiting, 1, __ATOMIC_RELAXED);
}

void lock_give_way(const struct lock *lock)
{
    if (!is_wanted(lock))
        return;
    const uint64_t deadline = os_now() + GIVING_WAY_NS;
    for (unsigned turns = 0; is_wanted(lock) && os_now() < deadline;)
        os_back_off(&turns);
}
