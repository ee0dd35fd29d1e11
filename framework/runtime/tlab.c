/* A mutator's thread-local allocation buffers (TLABs). See tlab.h. */
#include "framework/runtime/tlab.h"

#include "framework/runtime/write_barrier.h"

#include <string.h>

/* False unless it is the end of the queue's last window. */
static bool give_back(const struct queue *queue, struct range tlab)
{
    if (!queue->open || queue->last->top != tlab.end || tlab.first < queue->last->start)
        return false;
    queue->last->top = tlab.first;
    return true;
}

void tlab_read(elder_mutator *mutator, struct tlab *tlab)
{
    write_barrier_read_new(mutator, (struct range){tlab->unread, tlab->buffer->cursor});
    tlab->unread = tlab->buffer->cursor;
}

void tlab_retire(elder_mutator *mutator, struct tlab *tlab)
{
    elder_heap *const heap = mutator->heap;
    CHECK_LOCKED(heap);
    tlab_read(mutator, tlab);
    const struct queue *const nursery = &heap->memory.generations[0].windows;
    const struct range rest = tlab_rest(tlab);
    size_t unused = range_words(rest) * WORD;
    if (tlab->holes.window != nullptr) {
        const size_t taken = tlab->holes.window->holes;
        const size_t used = hole_allocator_end(&heap->memory, &tlab->holes, rest);
        if (tlab->holes.source == &heap->memory.holes)
            stat_add(&heap->statistics, ELDER_STAT_PRETENURED_BYTES, used);
        unused = taken - used;
    } else if (unused != 0 && !give_back(nursery, rest) &&
               !give_back(&heap->memory.tenured, rest)) {
        memset(rest.first, 0, unused); /* a gap must read as empty slots */
    }
    stat_add(&heap->statistics, ELDER_STAT_ALLOCATED_BYTES, -(uint64_t)unused);
    tlab_set(tlab, (struct range){heap->memory.layout.base, heap->memory.layout.base});
    RELAXED_STORE(&tlab->buffer->limit, 0);
}

void tlabs_retire(elder_mutator *mutator)
{
    FOR_EACH_TLAB (tlab, mutator)
        tlab_retire(mutator, tlab);
}
