#include "framework/runtime/safepoint.h"

#include "framework/base/os.h"
#include "framework/runtime/heap.h"

#include <assert.h>

/* Waking a sleeper takes about as long as this, so a shorter wait is better spun. */
enum {
    SPIN_NS = 100000
};

void safepoint_init(struct safepoint *safepoint)
{
    *safepoint = (struct safepoint){0};
    (void)pthread_cond_init(&safepoint->stopped, NULL);
    (void)pthread_cond_init(&safepoint->resumed, NULL);
}

void safepoint_destroy(struct safepoint *safepoint)
{
    (void)pthread_cond_destroy(&safepoint->stopped);
    (void)pthread_cond_destroy(&safepoint->resumed);
}

static bool is_alone(const struct safepoint *safepoint)
{
    return RELAXED_LOAD(&safepoint->running) == 1;
}

static bool is_resumed(const struct safepoint *safepoint)
{
    return !RELAXED_LOAD(&safepoint->stopping);
}

static void await(elder_heap *heap, bool (*holds)(const struct safepoint *), pthread_cond_t *signal)
{
    if (holds(&heap->safepoint))
        return;
    heap_unlock(heap);
    const uint64_t deadline = os_now() + SPIN_NS;
    for (unsigned turns = 0; !holds(&heap->safepoint) && os_now() < deadline;)
        os_back_off(&turns);
    heap_lock(heap);
    /* Cancellation here would leave the lock held. */
    int cancel_state;
    (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    while (!holds(&heap->safepoint))
        (void)pthread_cond_wait(signal, &heap->lock.mutex);
    (void)pthread_setcancelstate(cancel_state, NULL);
}

void safepoint_enter(elder_heap *heap)
{
    struct safepoint *const safepoint = &heap->safepoint;
    await(heap, is_resumed, &safepoint->resumed);
    RELAXED_STORE(&safepoint->running, safepoint->running + 1);
}

void safepoint_leave(elder_heap *heap)
{
    struct safepoint *const safepoint = &heap->safepoint;
    RELAXED_STORE(&safepoint->running, safepoint->running - 1);
    if (safepoint->stopping && is_alone(safepoint))
        (void)pthread_cond_signal(&safepoint->stopped);
}

void safepoint_yield(elder_heap *heap)
{
    if (heap->safepoint.stopping) {
        safepoint_leave(heap);
        safepoint_enter(heap);
    }
}

static void set_stopping(elder_heap *heap, bool stopping)
{
    RELAXED_STORE(&heap->safepoint.stopping, stopping);
    FOR_EACH_MUTATOR (mutator, heap) {
        RELAXED_STORE(&mutator->head.stop, stopping);
        RELAXED_STORE(&mutator->head.limit, 0);
    }
}

void safepoint_stop(elder_heap *heap)
{
    assert(!heap->safepoint.stopping);
    set_stopping(heap, true);
    await(heap, is_alone, &heap->safepoint.stopped);
}

void safepoint_resume(elder_heap *heap)
{
    set_stopping(heap, false);
    (void)pthread_cond_broadcast(&heap->safepoint.resumed);
}
