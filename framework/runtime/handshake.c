/* Handshakes with one thread at a time. See handshake.h. */
#include "framework/runtime/handshake.h"

#include "framework/runtime/parking.h"

void handshake_begin(elder_heap *heap, void (*greet)(elder_mutator *mutator))
{
    CHECK_LOCKED(heap);
    assert(heap->handshake.pending == 0);
    heap->handshake.greet = greet;
    FOR_EACH_MUTATOR (mutator, heap) {
        mutator->owes_answer = true;
        RELAXED_STORE(&heap->handshake.pending, heap->handshake.pending + 1);
    }
    mutators_set_stop(heap, true);
    parking_summon(heap, SUMMONS_HANDSHAKE);
    stat_add(&heap->statistics, ELDER_STAT_HANDSHAKES, 1);
}

static bool is_pending(const elder_heap *heap)
{
    return RELAXED_LOAD(&heap->handshake.pending) != 0;
}

/* The lock orders each thread's earlier accesses before the caller's next. */
bool handshake_ends(elder_heap *heap)
{
    if (is_pending(heap))
        return false;
    heap_lock(heap);
    parking_dismiss(heap, SUMMONS_HANDSHAKE);
    heap_unlock(heap);
    return true;
}

void handshake_answer(elder_heap *heap)
{
    elder_mutator *const own = is_pending(heap) ? pthread_getspecific(heap->thread_key) : nullptr;
    if (own == nullptr || own->blocking || !RELAXED_LOAD(&own->head.stop))
        return;
    heap_lock(heap);
    mutator_answer(own);
    heap_unlock(heap);
}
