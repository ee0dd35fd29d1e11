/* The host's two ways to bring a collection: asking for one, and declaring memory outside the heap.
   Only the first is a safepoint. */
#include "framework/collection/collect.h"
#include "framework/collection/driver.h"
#include "framework/runtime/ambiguous_roots.h"

void elder_collect(elder_mutator *mutator, enum elder_collection collection)
{
    elder_heap *const heap = mutator->heap;
    if (!mutator_may(mutator, "collect") || !NOTE_STACK(mutator))
        return;
    heap_lock(heap);
    safepoint_yield(&heap->safepoint);
    collect_on_request(heap, collection);
    heap_unlock(heap);
}

void elder_add_external(elder_heap *heap, ptrdiff_t bytes)
{
    heap_lock(heap);
    if (bytes < 0)
        driver_release_external(heap, -(size_t)bytes);
    else
        driver_add_external(heap, (size_t)bytes);
    heap_unlock(heap);
}
