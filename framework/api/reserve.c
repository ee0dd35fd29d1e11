/* heap.reserve. See reserve.h. */
#include "framework/api/reserve.h"

static size_t whole_reserve(const elder_heap *heap)
{
    return round_up(heap->settings.heap.reserve, heap->memory.space.window_bytes);
}

void reserve_return(elder_heap *heap, size_t bytes)
{
    struct space *const space = &heap->memory.space;
    bytes = min_size(bytes, space_room(space) / space->window_bytes * space->window_bytes);
    if (space_charge(space, bytes))
        heap->reserve += bytes;
}

bool reserve_init(elder_heap *heap)
{
    reserve_return(heap, whole_reserve(heap));
    return heap->reserve == whole_reserve(heap);
}

bool reserve_draw(const elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    if (!mutator->has_run_out || heap->reserve == 0)
        return false;
    heap->reserve -= heap->memory.space.window_bytes;
    space_refund(&heap->memory.space, heap->memory.space.window_bytes);
    return true;
}

void reserve_recover(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    if (heap->reserve < whole_reserve(heap))
        reserve_return(heap, whole_reserve(heap) - heap->reserve);
    if (heap->reserve == whole_reserve(heap) && space_room(&heap->memory.space) >= heap->reserve)
        mutator->has_run_out = false;
}
