/* Locks. See lock.h. */
#include "framework/base/lock.h"

#include "framework/base/bits.h"
#include "framework/base/crowd.h"
#include "framework/base/os.h"

enum {
    DEFERRING_SPINS = 128,
    SPIN_NS = 1000000,
    GIVING_WAY_NS = 300000,
};

/* How many locks of each rank this thread holds. Its address stands for the thread. */
static thread_local unsigned held[RANK_COUNT];

static bool may_take(enum lock_rank rank)
{
    for (unsigned other = rank == RANK_HEAP ? rank + 1 : rank; other < RANK_COUNT; other++) {
        if (held[other] != 0)
            return false;
    }
    return true;
}

static void note_taken(struct mutex *mutex)
{
    if (!CHECKING_BUILD)
        return;
    held[mutex->rank]++;
    RELAXED_STORE(&mutex->holder, &held[0]);
}

static void note_released(struct mutex *mutex)
{
    if (!CHECKING_BUILD)
        return;
    CHECK(mutex_is_held(mutex));
    held[mutex->rank]--;
    RELAXED_STORE(&mutex->holder, nullptr);
}

bool mutex_is_held(const struct mutex *mutex)
{
    return RELAXED_LOAD(&mutex->holder) == held;
}

void mutex_init(struct mutex *mutex, enum lock_rank rank)
{
    *mutex = (struct mutex){.rank = rank};
    pthread_mutexattr_t attributes;
    (void)pthread_mutexattr_init(&attributes);
    (void)pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    (void)pthread_mutex_init(&mutex->system, &attributes);
    (void)pthread_mutexattr_destroy(&attributes);
}

void mutex_lock(struct mutex *mutex)
{
    CHECK(may_take(mutex->rank));
    (void)pthread_mutex_lock(&mutex->system);
    note_taken(mutex);
}

static bool mutex_try(struct mutex *mutex)
{
    CHECK(may_take(mutex->rank));
    if (pthread_mutex_trylock(&mutex->system) != 0)
        return false;
    note_taken(mutex);
    return true;
}

void mutex_unlock(struct mutex *mutex)
{
    note_released(mutex);
    (void)pthread_mutex_unlock(&mutex->system);
}

void mutex_wait(struct mutex *mutex, pthread_cond_t *condition)
{
    note_released(mutex);
    (void)pthread_cond_wait(condition, &mutex->system);
    note_taken(mutex);
}

void condition_init(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;
    (void)pthread_condattr_init(&attributes);
    (void)pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    (void)pthread_cond_init(condition, &attributes);
    (void)pthread_condattr_destroy(&attributes);
}

void mutex_wait_until(struct mutex *mutex, pthread_cond_t *condition, uint64_t deadline_ns)
{
    if (deadline_ns == 0) {
        mutex_wait(mutex, condition);
        return;
    }
    const struct timespec deadline = {(time_t)(deadline_ns / 1000000000),
                                      (long)(deadline_ns % 1000000000)};
    note_released(mutex);
    (void)pthread_cond_timedwait(condition, &mutex->system, &deadline);
    note_taken(mutex);
}

void lock_init(struct lock *lock, enum lock_rank rank)
{
    mutex_init(&lock->mutex, rank);
    lock->waiting = 0;
}

static bool is_wanted(const struct lock *lock)
{
    return RELAXED_LOAD(&lock->waiting) != 0;
}

void lock_take(struct lock *lock)
{
    const bool spins = !is_crowded();
    for (unsigned turns = 0; spins && turns < DEFERRING_SPINS && is_wanted(lock); turns++)
        os_spin();
    if (mutex_try(&lock->mutex))
        return;
    (void)__atomic_fetch_add(&lock->waiting, 1, __ATOMIC_RELAXED);
    const uint64_t deadline = os_now() + SPIN_NS;
    bool locked = false;
    for (unsigned turns = 0; spins && !locked && os_now() < deadline;
         locked = mutex_try(&lock->mutex))
        back_off(&turns);
    if (!locked)
        mutex_lock(&lock->mutex);
    (void)__atomic_fetch_sub(&lock->waiting, 1, __ATOMIC_RELAXED);
}

void lock_give_way(const struct lock *lock)
{
    if (!is_wanted(lock))
        return;
    const uint64_t deadline = os_now() + GIVING_WAY_NS;
    for (unsigned turns = 0; is_wanted(lock) && os_now() < deadline;)
        back_off(&turns);
}

void lock_wait(struct lock *lock, struct wakeup *wakeup)
{
    const uint32_t sequence = wakeup->sequence;
    wakeup->sleepers++;
    lock_release(lock);
    os_futex_wait(&wakeup->sequence, sequence);
    lock_take(lock);
    wakeup->sleepers--;
}

void lock_wake(struct wakeup *wakeup, unsigned threads)
{
    if (wakeup->sleepers == 0)
        return;
    wakeup->sequence++;
    os_futex_wake(&wakeup->sequence, threads);
}
