/* Threads that attach, detach, poll and block. See threads.h. */
#include "framework/api/threads.h"

#include "framework/api/lending.h"
#include "framework/base/crowd.h"
#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/collection/background.h"
#include "framework/collection/stress.h"
#include "framework/runtime/access.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/parking.h"
#include "framework/traps/faults.h"

#include <errno.h>

void threads_init(elder_heap *heap)
{
    lock_init(&heap->lock, RANK_HEAP);
    safepoint_init(&heap->safepoint, &heap->lock);
    workers_init(&heap->workers, heap, &heap->settings, &heap->statistics);
}

static bool takes_signals(const struct parts *parts)
{
    return parts->barrier->constraints.protects || (parts->concurrent_compactor != nullptr &&
                                                    parts->concurrent_compactor->constraints.traps);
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
        (void)pthread_setspecific(heap->thread_key, nullptr);
    return added;
}

elder_mutator *elder_attach(elder_heap *heap)
{
    if (pthread_getspecific(heap->thread_key) != nullptr) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "this thread is already attached");
        return nullptr;
    }
    elder_mutator *const mutator = mutator_new(heap);
    if (mutator == nullptr)
        return nullptr;
    if (!add_to_heap(mutator)) {
        mutator_free(mutator);
        (void)fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to attach a thread");
        return nullptr;
    }
    mutator->had_efault = errno == EFAULT;
    if (takes_signals(&heap->parts) || heap->stress != nullptr)
        (void)faults_unblock();
    return mutator;
}

static void detach(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    access_forget(mutator);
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
    if (mutator->heap->stress != nullptr)
        stress_look_at_errno(mutator);
    (void)pthread_setspecific(mutator->heap->thread_key, nullptr);
    detach(mutator);
}

void threads_detach_exited(void *mutator)
{
    detach(mutator);
}

void elder_poll_slow(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    if (!mutator_may(mutator, "poll"))
        return;
    if (heap->stress != nullptr)
        stress_look_at_errno(mutator);
    if (!NOTE_STACK(mutator))
        return;
    heap_lock(heap);
    safepoint_yield(&heap->safepoint);
    mutator_answer(mutator);
    if (heap->stress != nullptr)
        stress_at_safepoint(heap);
    heap_unlock(heap);
}

/* What only stress and conservative roots need. False if the region is refused; a fork's cannot be.
 */
static bool prepare_to_block(elder_mutator *mutator)
{
    if (mutator->heap->stress != nullptr && !mutator->forking)
        elder_poll_slow(mutator);
    if (mutator->stack == nullptr)
        return true;
    if (!ambiguous_copy_stack(mutator))
        return mutator->forking;
    lend_to_stack(mutator);
    return true;
}

void elder_blocking_begin(elder_mutator *mutator)
{
    if (!mutator_may(mutator, "begin another") || !prepare_to_block(mutator))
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
    if (mutator->heap->stress != nullptr)
        stress_look_at_errno(mutator);
    mutator->blocking = false;
    if (!parking_unblock(mutator)) {
        crowd_join(); /* it waits for a processor like the others */
        heap_lock(mutator->heap);
        parking_wake(mutator);
        crowd_leave();
        heap_unlock(mutator->heap);
    }
    if (mutator->stack != nullptr)
        mutator->stack->copied = 0;
}
