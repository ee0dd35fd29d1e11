/* Making dead memory usable again. See reclaim.h. */
#include "framework/runtime/reclaim.h"

#include "framework/runtime/remembered_set.h"

void reclaim_window(elder_heap *heap, struct window *window)
{
    identity_drop(&heap->identity, window);
    barrier_expose_window(heap, window);
    memory_release(&heap->memory, window);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *if_spared(const elder_heap *heap, elder_value *object)
{
    return marks_spared(&heap->memory.marks, object) ? object : NULL;
}

size_t reclaim_holes(elder_heap *heap, struct hole_allocator *allocator, struct range *hole)
{
    struct window *const window =
        holes_take(&heap->memory.holes, heap_phase(heap) == ELDER_PHASE_PREPARING);
    if (window == NULL)
        return 0;
    mutex_lock(&heap->identity.lock);
    identity_rekey(&heap->identity, window, if_spared);
    mutex_unlock(&heap->identity.lock);
    *hole = hole_allocator_begin(&heap->memory, allocator, window);
    return window->holes;
}
