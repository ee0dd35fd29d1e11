/* Hashing and pinning. Neither is a safepoint, so the object stays where it is during the call. */
#include "framework/base/error.h"
#include "framework/collection/driver.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/remembered_set.h"

enum {
    MOST_UNPAID = 256 << 10 /* bytes */
};

/* False, with the thread's error set, unless the mutator is running and the object is its heap's.
 */
static bool may_identify(const elder_mutator *mutator, elder_object *object, const char *action)
{
    if (!layout_contains(&mutator->heap->memory.layout, (const elder_value *)object))
        return fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s %p: it is not in this heap",
                    action, (void *)object);
    return mutator_may(mutator, action);
}

/* The tables grow without the heap's lock, and are paid for now and then. Hashing cannot collect,
   so it goes into debt if it must, and fails only when no collection could pay that. */
static bool may_grow_tables(elder_heap *heap)
{
    if (hashes_unpaid(&heap->hashes) < MOST_UNPAID)
        return true;
    heap_lock(heap);
    const bool may =
        hashes_charge(&heap->hashes, &heap->memory.space) == 0 ||
        driver_view(heap)->live + RELAXED_LOAD(&heap->hashes.bytes) <= heap->memory.space.capacity;
    heap_unlock(heap);
    return may;
}

uint64_t elder_hash(elder_mutator *mutator, elder_object *object)
{
    if (!may_identify(mutator, object, "hash"))
        return 0;
    elder_heap *const heap = mutator->heap;
    const elder_value *const header = (const elder_value *)object;
    const bool may_add = may_grow_tables(heap);
    mutex_lock(&heap->hashes.lock);
    /* While objects move, the entry may still be filed under the object's old address. */
    if (heap_is_moving(heap))
        heap->parts.concurrent_compactor->rekey_into(heap, heap_window_of(heap, header));
    uint64_t hash = hashes_find(&heap->hashes, header);
    if (hash == 0 && may_add)
        hash = hashes_add(&heap->hashes, header);
    mutex_unlock(&heap->hashes.lock);
    if (hash == 0)
        (void)fail(thread_error(), ELDER_ERROR_MEMORY, "no memory for an object's hash");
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
    return pins_add(&heap->pins, &heap->memory, (elder_value *)object) ||
           fail(thread_error(), ELDER_ERROR_MEMORY, "no memory for an object's pin");
}

void elder_unpin(elder_mutator *mutator, elder_object *object)
{
    if (!may_identify(mutator, object, "unpin"))
        return;
    elder_heap *const heap = mutator->heap;
    if (!pins_remove(&heap->pins, &heap->memory, (elder_value *)object))
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "cannot unpin %p: it is not pinned",
                   (void *)object);
}
