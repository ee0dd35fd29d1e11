/* Waiting, by how crowded the processors are. See crowd.h. */
#include "framework/base/crowd.h"

#include "framework/base/bits.h"
#include "framework/base/os.h"

enum {
    SPINS = 2048,
    CROWDED_SPINS = 16,
    /* Under a quota, yielding returns at once: the thread has a processor of its own. */
    NAP_NS = 20000,
};

static size_t granted = SIZE_MAX, threads;

void crowd_set_processors(size_t processors)
{
    RELAXED_STORE(&granted, processors);
}

void crowd_join(void)
{
    (void)__atomic_fetch_add(&threads, 1, __ATOMIC_RELAXED);
}

void crowd_leave(void)
{
    (void)__atomic_fetch_sub(&threads, 1, __ATOMIC_RELAXED);
}

void crowd_forget(void)
{
    RELAXED_STORE(&threads, 0);
}

bool is_crowded(void)
{
    return RELAXED_LOAD(&threads) > RELAXED_LOAD(&granted);
}

void give_way(void)
{
    if (is_crowded())
        os_sleep(NAP_NS);
    else
        os_yield();
}

void back_off(unsigned *turns)
{
    if (*turns >= (is_crowded() ? CROWDED_SPINS : SPINS)) {
        give_way();
        return;
    }
    ++*turns;
    os_spin();
}
