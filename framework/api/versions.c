/* Headers, raw bytes and identity, while an object may have two addresses. The first two are asked
 * for with no mutator, so this finds the calling thread's. */
#include "framework/api/process.h"
#include "framework/runtime/access.h"

/* Any thread may ask for a pinned object's bytes, so an alias serves those that are not running. */
static elder_value *version_for_outsider(elder_heap *heap, elder_value *object)
{
    if (heap == nullptr || RELAXED_LOAD(&heap_window_of(heap, object)->aliases) == nullptr)
        return object;
    mutex_lock(&heap->pins.lock);
    object = aliases_resolve(&heap->memory, object);
    mutex_unlock(&heap->pins.lock);
    return object;
}

/* The calling thread's, if it is running in the object's heap. Otherwise null, and `*object` is
 * then the version to use. */
ELDER_INLINE elder_mutator *runner_for(elder_value **object)
{
    elder_mutator *mutator = access_recent;
    elder_heap *heap = mutator != nullptr ? mutator->heap : nullptr;
    if (ELDER_UNLIKELY(heap == nullptr || !layout_contains(&heap->memory.layout, *object))) {
        heap = process_heap_of(*object);
        mutator = heap != nullptr ? pthread_getspecific(heap->thread_key) : nullptr;
        if (mutator != nullptr)
            access_recent = mutator;
    }
    if (ELDER_LIKELY(mutator != nullptr && !mutator->blocking))
        return mutator;
    *object = version_for_outsider(heap, *object);
    return nullptr;
}

elder_value elder_current_header(const elder_object *object)
{
    elder_value *header = (elder_value *)(uintptr_t)object;
    const elder_mutator *const mutator = runner_for(&header);
    return mutator != nullptr ? access_current(mutator, header).header : load_header(header);
}

elder_object *elder_expose(elder_object *object)
{
    elder_value *header = (elder_value *)object;
    elder_mutator *const mutator = runner_for(&header);
    return (elder_object *)(mutator != nullptr ? access_expose(mutator, header) : header);
}

/* The object may get a new version between the two looks, so the first is checked afterwards. */
bool elder_same_slow(elder_mutator *mutator, elder_value one, elder_value other)
{
    const struct layout *const layout = &mutator->heap->memory.layout;
    elder_value *first = target_of(layout, one), *second = target_of(layout, other);
    if (first == nullptr || second == nullptr || retarget(one, first, second) != other)
        return false;
    for (const elder_value *before = nullptr;
         (first = access_current(mutator, first).object) != before; before = first) {
        second = access_current(mutator, second).object;
        if (first == second)
            return true;
    }
    return false;
}
