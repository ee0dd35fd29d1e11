/* The host's two ways to bring a collection: asking for one, and declaring memory outside the heap.
   Only the first is a safepoint. */
#include "framework/collection/collect.h"
#include "framework/collection/driver.h"
#include "framework/runtime/mutator.h"

void elder_collect(elder_mutator *mutator, enum elder_collection collection)
{
    elder_heap *const heap = mutator->heap;
    if (!mutator_may(mutator, "collect"))
        return;
    heap_lock(heap);
    safepoint_yield(&heap->safepoint);
    collect_on_request(heap, collection);
    heap_unlock(heap);
}

void elder_add_external(elder_heap *heap, ptrdiff_t bytes)
{
    heap_lock(heap);
    const size_t before = stat_get(&heap->statistics, ELDER_STAT_EXTERNAL_BYTES);
    const size_t after = bytes < 0 ? excess(before, -(size_t)bytes)
                                   : before + min_size((size_t)bytes, SIZE_MAX - before);
    stat_set(&heap->statistics, ELDER_STAT_EXTERNAL_BYTES, after);
    /* The next allocation's slow path asks the policy. */
    if (driver_note_external(heap, after))
        mutators_take_slow_path(heap);
    heap_unlock(heap);
}
