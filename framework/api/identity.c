/* Hashing and pinning. Neither is a safepoint, so the object stays where it is during the call. */
#include "framework/base/error.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/remembered_set.h"

/* False, with the thread's error set, unless the mutator is running and the object is its heap's.
 */
static bool may_identify(const elder_mutator *mutator, elder_object *object, const char *action)
{
    if (!layout_contains(&mutator->heap->memory.layout, (const elder_value *)object))
        return fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s %p: it is not in this heap",
                    action, (void *)object);
    return mutator_may(mutator, action);
}

/* While objects move, the entry may still be filed under the object's old address. */
static void lock_for(elder_heap *heap, const elder_value *object)
{
    mutex_lock(&heap->identity.lock);
    if (heap_is_moving(heap))
        heap->parts.concurrent_compactor->rekey_into(heap, heap_window_of(heap, object));
}

static bool lack_memory(void)
{
    return fail(thread_error(), ELDER_ERROR_MEMORY, "no memory for an object's hash or pin");
}

uint64_t elder_hash(elder_mutator *mutator, elder_object *object)
{
    if (!may_identify(mutator, object, "hash"))
        return 0;
    elder_heap *const heap = mutator->heap;
    lock_for(heap, (elder_value *)object);
    const uint64_t hash = identity_hash(&heap->identity, (elder_value *)object);
    mutex_unlock(&heap->identity.lock);
    if (hash == 0)
        (void)lack_memory();
    return hash;
}

bool elder_pin(elder_mutator *mutator, elder_object *object)
{
    if (!may_identify(mutator, object, "pin"))
        return false;
    elder_heap *const heap = mutator->heap;
    /* The kernel does not trap, so the bytes must be present and writable from now on. */
    const struct range bytes = raw_extent((elder_value *)object);
    if (heap_is_moving(heap))
        heap->parts.concurrent_compactor->build_range(heap, bytes);
    barrier_expose(heap, bytes);
    lock_for(heap, (elder_value *)object);
    const bool pinned = identity_pin(&heap->identity, (elder_value *)object);
    mutex_unlock(&heap->identity.lock);
    return pinned || lack_memory();
}

void elder_unpin(elder_mutator *mutator, elder_object *object)
{
    if (!may_identify(mutator, object, "unpin"))
        return;
    elder_heap *const heap = mutator->heap;
    lock_for(heap, (elder_value *)object);
    const bool unpinned = identity_unpin(&heap->identity, (elder_value *)object);
    mutex_unlock(&heap->identity.lock);
    if (!unpinned)
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "cannot unpin %p: it is not pinned",
                   (void *)object);
}
