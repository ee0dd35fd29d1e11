/* Making dead memory usable again. See reclaim.h. */
#include "framework/runtime/reclaim.h"

#include "framework/runtime/remembered_set.h"

void reclaim_emptied(elder_heap *heap, struct window *window)
{
    if (heap->stress != nullptr)
        guards_release(&heap->memory.guards, window);
    else
        space_release(&heap->memory.space, window);
}

void reclaim_window(elder_heap *heap, struct window *window)
{
    hashes_prune(&heap->hashes, window, nullptr);
    barrier_expose_window(heap, window);
    reclaim_emptied(heap, window);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *if_not_condemned(const elder_heap *heap, elder_value *object)
{
    return large_at(&heap->memory.large, object)->condemned ? nullptr : object;
}

void reclaim_large(elder_heap *heap, struct large_object *object)
{
    object->condemned = true;
    hashes_prune(&heap->hashes, heap_window_of(heap, object->object), if_not_condemned);
    barrier_expose(heap, object->run);
    large_free(&heap->memory.large, object);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *if_spared(const elder_heap *heap, elder_value *object)
{
    return marks_spared(&heap->memory.marks, object) ? object : nullptr;
}

void reclaim_dead_hashes(elder_heap *heap, const struct window *window)
{
    hashes_prune(&heap->hashes, window, if_spared);
}

void reclaim_surplus(elder_heap *heap, struct large_object *object)
{
    const struct range surplus = large_surplus(&heap->memory.large, object);
    if (surplus.first == surplus.end)
        return;
    barrier_expose(heap, surplus);
    large_trim(&heap->memory.large, object);
}
