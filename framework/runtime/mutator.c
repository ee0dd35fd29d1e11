#include "framework/runtime/mutator.h"

#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/runtime/heap.h"
#include "framework/runtime/write_barrier.h"
#include "framework/traps/faults.h"

#include <stdlib.h>
#include <string.h>

bool mutator_may(const elder_mutator *mutator, const char *action)
{
    return !mutator->blocking ||
           fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s inside a blocking region", action);
}

void mutator_refresh(elder_mutator *mutator)
{
    const elder_heap *const heap = mutator->heap;
    struct elder_mutator_head *const head = &mutator->head;
    head->watching = heap->marks.concurrent || head->counting;
    if (head->watching)
        head->near = 0;
    else if (!heap_records_stores(heap))
        head->near = UINTPTR_MAX;
    else
        head->near = heap->space.window_bytes << ELDER_NEAR_SHIFT;
}

void tlab_retire(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    const struct queue *const nursery = &heap->generations[0].windows;
    const struct range tlab = tlab_of(mutator);
    size_t unused = range_words(tlab) * WORD;
    if (mutator->holes.window != NULL) {
        const size_t taken = mutator->holes.window->holes;
        const size_t used = hole_allocator_end(heap, &mutator->holes, tlab);
        stat_add(&heap->statistics, ELDER_STAT_PRETENURED_BYTES, used);
        unused = taken - used;
    } else if (nursery->open && nursery->last->top == tlab.end &&
               nursery->last->start <= tlab.first) {
        nursery->last->top = tlab.first;
    } else if (unused != 0) {
        memset(tlab.first, 0, unused); /* a gap must read as empty slots */
    }
    stat_add(&heap->statistics, ELDER_STAT_ALLOCATED_BYTES, -(uint64_t)unused);
    mutator->head.cursor = mutator->tlab_end = heap->layout.base;
    RELAXED_STORE(&mutator->head.limit, 0);
}

void mutator_retire(elder_mutator *mutator)
{
    tlab_retire(mutator);
    write_barrier_flush(mutator);
}

static struct elder_mutator_head new_head(const elder_heap *heap, elder_value *roots)
{
    const struct layout *const layout = &heap->layout;
    return (struct elder_mutator_head){
        .cursor = layout->base,
        .header_tag = layout->header_tag,
        .roots_base = roots,
        .roots_top = roots,
        .roots_end = roots + heap->settings.heap.root_stack / WORD,
        .conditional = heap->settings.barrier.conditional,
        .window_shift = (uint8_t)(layout->window_bits + WORD_SHIFT),
        .card_shift = (uint8_t)heap->barrier->card_shift,
        .recording = heap->parts.barrier->recording,
        .reference_bits = layout->reference_bits,
        .reference_origin = layout->reference_origin,
        .heap_words = layout->words,
        .heap_base = (uintptr_t)layout->base,
        .stamps = heap->space.stamps,
        .counting = heap->settings.barrier.count,
        .cards.bytes = heap->barrier->cards.bytes,
        .dirty_windows = heap->dirty.flags,
    };
}

elder_mutator *elder_attach(elder_heap *heap)
{
    if (pthread_getspecific(heap->thread_key) != NULL) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "this thread is already attached");
        return NULL;
    }
    elder_mutator *const mutator = os_allocate(1, sizeof *mutator);
    elder_value *const roots = os_map(heap->settings.heap.root_stack, 0);
    if (mutator == NULL || roots == NULL || os_refuses(OS_OTHER) ||
        pthread_setspecific(heap->thread_key, mutator) != 0) {
        free(mutator);
        os_unmap(roots, heap->settings.heap.root_stack);
        (void)fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to attach a thread");
        return NULL;
    }
    mutator->head = new_head(heap, roots);
    mutator->head.log_top = mutator->log;
    mutator->head.log_end = mutator->log + LOG_LENGTH;
    mutator->heap = heap;
    mutator->tlab_end = mutator->head.cursor;
    if (heap->parts.concurrent_compactor != NULL || heap->parts.barrier->expose != NULL)
        (void)faults_unblock();

    heap_lock(heap);
    safepoint_enter(heap);
    mutator_refresh(mutator);
    mutator->next = heap->mutators;
    heap->mutators = mutator;
    heap_unlock(heap);
    return mutator;
}

void mutator_free(elder_mutator *mutator)
{
    elder_mutator **link = &mutator->heap->mutators;
    while (*link != mutator)
        link = &(*link)->next;
    *link = mutator->next;
    os_unmap(mutator->head.roots_base, mutator->heap->settings.heap.root_stack);
    free(mutator);
}

static void detach(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    heap_lock(heap);
    if (!mutator->blocking)
        safepoint_leave(heap);
    mutator_retire(mutator);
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

void mutator_thread_exited(void *mutator)
{
    detach(mutator);
}

void elder_poll_slow(elder_mutator *mutator)
{
    if (!mutator_may(mutator, "poll"))
        return;
    heap_lock(mutator->heap);
    safepoint_yield(mutator->heap);
    heap_unlock(mutator->heap);
}

void elder_blocking_begin(elder_mutator *mutator)
{
    if (!mutator_may(mutator, "begin another"))
        return;
    heap_lock(mutator->heap);
    mutator->blocking = true;
    RELAXED_STORE(&mutator->head.limit, 0); /* so that an allocation is caught */
    safepoint_leave(mutator->heap);
    heap_unlock(mutator->heap);
}

void elder_blocking_end(elder_mutator *mutator)
{
    if (!mutator->blocking) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "no blocking region to end");
        return;
    }
    heap_lock(mutator->heap);
    safepoint_enter(mutator->heap);
    mutator->blocking = false;
    heap_unlock(mutator->heap);
}
