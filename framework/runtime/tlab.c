/* A mutator's thread-local allocation buffer (TLAB). See tlab.h. */
#include "framework/runtime/tlab.h"

#include <string.h>

/* False unless it is the end of the queue's last window. */
static bool give_back(const struct queue *queue, struct range tlab)
{
    if (!queue->open || queue->last->top != tlab.end || tlab.first < queue->last->start)
        return false;
    queue->last->top = tlab.first;
    return true;
}

void tlab_retire(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    CHECK_LOCKED(heap);
    const struct queue *const nursery = &heap->memory.generations[0].windows;
    const struct range tlab = tlab_of(mutator);
    size_t unused = range_words(tlab) * WORD;
    if (mutator->holes.window != NULL) {
        const size_t taken = mutator->holes.window->holes;
        const size_t used = hole_allocator_end(&heap->memory, &mutator->holes, tlab);
        if (mutator->holes.source == &heap->memory.holes)
            stat_add(&heap->statistics, ELDER_STAT_PRETENURED_BYTES, used);
        unused = taken - used;
    } else if (unused != 0 && !give_back(nursery, tlab) &&
               !give_back(&heap->memory.tenured, tlab)) {
        memset(tlab.first, 0, unused); /* a gap must read as empty slots */
    }
    stat_add(&heap->statistics, ELDER_STAT_ALLOCATED_BYTES, -(uint64_t)unused);
    mutator->head.cursor = mutator->tlab_end = heap->memory.layout.base;
    RELAXED_STORE(&mutator->head.limit, 0);
}
