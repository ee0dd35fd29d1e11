/* Threads that attach, detach, poll and block. See threads.h. */
#include "framework/api/threads.h"

#include "framework/base/crowd.h"
#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/collection/background.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/parking.h"
#include "framework/traps/faults.h"

void threads_init(elder_heap *heap)
{
    lock_init(&heap->lock, RANK_HEAP);
    safepoint_init(&heap->safepoint, &heap->lock);
    workers_init(&heap->workers, heap, &heap->settings, &heap->statistics);
}

static bool takes_signals(const struct parts *parts)
{
    return parts->barrier->constraints.protects ||
           (parts->concurrent_compactor != NULL && parts->concurrent_compactor->constraints.traps);
}

static bool add_to_heap(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    if (os_refuses(OS_OTHER) || pthread_setspecific(heap->thread_key, mutator) != 0)
        return false;
    heap_lock(heap);
    const bool added = parking_attach(mutator);
    heap_unlock(heap);
    if (!added)
        (void)pthread_setspecific(heap->thread_key, NULL);
    return added;
}

elder_mutator *elder_attach(elder_heap *heap)
{
    if (pthread_getspecific(heap->thread_key) != NULL) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "this thread is already attached");
        return NULL;
    }
    elder_mutator *const mutator = mutator_new(heap);
    if (mutator == NULL || !add_to_heap(mutator)) {
        if (mutator != NULL)
            mutator_free(mutator);
        (void)fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to attach a thread");
        return NULL;
    }
    if (takes_signals(&heap->parts))
        (void)faults_unblock();
    return mutator;
}

static void detach(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    heap_lock(heap);
    owners_close_all(mutator);
    parking_detach(mutator);
    background_note_leaving(heap);
    mutator_free(mutator);
    heap_unlock(heap);
}

void elder_detach(elder_mutator *mutator)
{
    if (pthread_getspecific(mutator->heap->thread_key) != mutator) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "cannot detach another thread's mutator");
        return;
    }
    (void)pthread_setspecific(mutator->heap->thread_key, NULL);
    detach(mutator);
}

void threads_detach_exited(void *mutator)
{
    detach(mutator);
}

void elder_poll_slow(elder_mutator *mutator)
{
    if (!mutator_may(mutator, "poll"))
        return;
    heap_lock(mutator->heap);
    safepoint_yield(&mutator->heap->safepoint);
    heap_unlock(mutator->heap);
}

void elder_blocking_begin(elder_mutator *mutator)
{
    if (!mutator_may(mutator, "begin another"))
        return;
    mutator->blocking = true;
    if (!parking_block(mutator))
        return;
    heap_lock(mutator->heap);
    parking_try(mutator);
    background_note_leaving(mutator->heap);
    heap_unlock(mutator->heap);
}

void elder_blocking_end(elder_mutator *mutator)
{
    if (RELAXED_LOAD(&mutator->state) == MUTATOR_RUNNING) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "no blocking region to end");
        return;
    }
    mutator->blocking = false;
    if (parking_unblock(mutator))
        return;
    crowd_join(); /* it waits for a processor like the others */
    heap_lock(mutator->heap);
    parking_wake(mutator);
    crowd_leave();
    heap_unlock(mutator->heap);
}
