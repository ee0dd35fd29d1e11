/* Making dead memory usable again. See reclaim.h. */
#include "framework/runtime/reclaim.h"

#include "framework/runtime/remembered_set.h"

void reclaim_window(elder_heap *heap, struct window *window)
{
    identity_drop(&heap->identity, window);
    barrier_expose_window(heap, window);
    space_release(&heap->memory.space, window);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *if_not_condemned(const elder_heap *heap, elder_value *object)
{
    return large_at(&heap->memory.large, object)->condemned ? NULL : object;
}

void reclaim_large(elder_heap *heap, struct large_object *object)
{
    object->condemned = true;
    mutex_lock(&heap->identity.lock);
    identity_rekey(&heap->identity, heap_window_of(heap, object->object), if_not_condemned);
    mutex_unlock(&heap->identity.lock);
    barrier_expose(heap, object->run);
    large_free(&heap->memory.large, object);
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
