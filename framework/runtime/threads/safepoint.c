/* Stopping the world at safepoints. See safepoint.h. */
#include "framework/runtime/threads/safepoint.h"

#include "framework/base/crowd.h"
#include "framework/base/os.h"

#include <assert.h>

/* Waking a sleeper takes about as long as this, so a shorter wait is better spun. */
enum {
    SPIN_NS = 100000
};

void safepoint_init(struct safepoint *safepoint, struct lock *lock)
{
    *safepoint = (struct safepoint){.lock = lock};
}

static bool is_alone(const struct safepoint *safepoint)
{
    return RELAXED_LOAD(&safepoint->running) == 1;
}

static bool is_resumed(const struct safepoint *safepoint)
{
    return !RELAXED_LOAD(&safepoint->stopping);
}

static void await(struct safepoint *safepoint, bool (*holds)(const struct safepoint *),
                  struct wakeup *wakeup)
{
    if (holds(safepoint))
        return;
    if (!is_crowded()) {
        lock_release(safepoint->lock);
        const uint64_t deadline = os_now() + SPIN_NS;
        for (unsigned turns = 0; !holds(safepoint) && os_now() < deadline;)
            back_off(&turns);
        lock_take(safepoint->lock);
    }
    while (!holds(safepoint))
        lock_wait(safepoint->lock, wakeup);
}

/* Each thread that goes on wakes two more. Waking them all at once would cost every pause a context
 * switch for each, though most would get no processor before the next. */
static void wake_two(struct safepoint *safepoint)
{
    lock_wake(&safepoint->resumed, 2);
}

void safepoint_enter(struct safepoint *safepoint)
{
    CHECK(mutex_is_held(&safepoint->lock->mutex));
    if (!is_resumed(safepoint)) {
        await(safepoint, is_resumed, &safepoint->resumed);
        wake_two(safepoint);
    }
    RELAXED_STORE(&safepoint->running, safepoint->running + 1);
}

void safepoint_leave(struct safepoint *safepoint)
{
    CHECK(mutex_is_held(&safepoint->lock->mutex));
    RELAXED_STORE(&safepoint->running, safepoint->running - 1);
    if (safepoint->stopping && is_alone(safepoint))
        lock_wake(&safepoint->stopped, 1);
}

void safepoint_yield(struct safepoint *safepoint)
{
    CHECK(mutex_is_held(&safepoint->lock->mutex));
    if (safepoint->stopping) {
        safepoint_leave(safepoint);
        safepoint_enter(safepoint);
    }
}

void safepoint_stop(struct safepoint *safepoint)
{
    CHECK(mutex_is_held(&safepoint->lock->mutex));
    assert(!safepoint->stopping);
    RELAXED_STORE(&safepoint->stopping, true);
    await(safepoint, is_alone, &safepoint->stopped);
}

void safepoint_resume(struct safepoint *safepoint)
{
    CHECK(mutex_is_held(&safepoint->lock->mutex));
    safepoint->stops++;
    RELAXED_STORE(&safepoint->stopping, false);
    wake_two(safepoint);
}
