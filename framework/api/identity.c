/* Hashing and pinning. Neither is a safepoint, so the object stays where it is during the call. */
#include "framework/api/lending.h"
#include "framework/api/statics.h"
#include "framework/base/error.h"
#include "framework/collection/driver.h"
#include "framework/runtime/access.h"
#include "framework/runtime/mutator.h"

enum {
    MOST_UNPAID = 256 << 10 /* bytes */
};

ELDER_INLINE bool is_in_heap(const elder_mutator *mutator, const elder_object *object)
{
    return layout_contains(&mutator->heap->memory.layout, (const elder_value *)object);
}

/* For what is not in the heap. False, with the thread's error set, if it is not static either. */
static bool is_static(const elder_mutator *mutator, const elder_object *object, const char *action)
{
    return (!mutator->blocking && statics_have(mutator->heap, (const elder_value *)object)) ||
           fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s %p: it is not in this heap", action,
                (const void *)object);
}

/* Hashes are made without the heap's lock, and are paid for now and then. Hashing cannot collect,
   so it goes into debt if it must, and fails only when no collection could pay that. */
static bool may_add_hashes(elder_heap *heap)
{
    if (hashes_unpaid(&heap->hashes) < MOST_UNPAID)
        return true;
    heap_lock(heap);
    const bool may =
        hashes_charge(&heap->hashes, &heap->memory.space) == 0 ||
        driver_view(heap)->live + hashes_bytes(&heap->hashes) <= heap->memory.space.capacity;
    heap_unlock(heap);
    return may;
}

/* While objects move, a hash may still be filed under the object's old address. */
static void catch_up(elder_heap *heap, size_t window)
{
    mutex_lock(&heap->hashes.lock);
    if (hashes_are_awaited(&heap->hashes, window))
        heap->parts.concurrent_compactor->rekey_into(heap, &heap->memory.space.windows[window]);
    mutex_unlock(&heap->hashes.lock);
}

static uint64_t hash_on_new_credit(elder_mutator *mutator, const elder_value *object)
{
    elder_heap *const heap = mutator->heap;
    if (may_add_hashes(heap) && hashes_lend(&heap->hashes, &mutator->hashes))
        return hashes_get(&heap->hashes, object, &mutator->hashes);
    (void)fail(thread_error(), ELDER_ERROR_MEMORY, "no memory for an object's hash");
    return 0;
}

static __attribute__((noinline)) uint64_t hash_any(elder_mutator *mutator, elder_object *object)
{
    if (ELDER_UNLIKELY(!is_in_heap(mutator, object)))
        return is_static(mutator, object, "hash") ? mix_bits((uintptr_t)object) | 1 : 0;
    if (mutator->blocking && !mutator_may(mutator, "hash"))
        return 0;
    elder_heap *const heap = mutator->heap;
    const elder_value *const header = access_expose(mutator, (elder_value *)object);
    const size_t window = window_index(&heap->memory.layout, header);
    if (hashes_are_awaited(&heap->hashes, window))
        catch_up(heap, window);
    const uint64_t hash = hashes_get(&heap->hashes, header, &mutator->hashes);
    return hash != 0 ? hash : hash_on_new_credit(mutator, header);
}

/* Most calls are for a neighbour of the last object, and need none of that. */
uint64_t elder_hash(elder_mutator *mutator, elder_object *object)
{
    struct hash_account *const account = &mutator->hashes;
    const size_t index = ((uintptr_t)object - mutator->head.heap_base) / WORD;
    if (hashes_are_direct(account, index) && account->credit != 0 && !mutator->blocking &&
        mutator->outer == nullptr)
        return hash_by_address(account, index);
    return hash_any(mutator, object);
}

bool elder_pin(elder_mutator *mutator, elder_object *object)
{
    if (!is_in_heap(mutator, object))
        return is_static(mutator, object, "pin");
    if (!mutator_may(mutator, "pin"))
        return false;
    elder_heap *const heap = mutator->heap;
    elder_value *const address = (elder_value *)object, *const version =
                                                            access_expose(mutator, address);
    lend_range(heap, raw_extent(version));
    return ((version == address || aliases_add(&heap->aliases, &heap->pins, address, version)) &&
            pins_add(&heap->pins, version)) ||
           fail(thread_error(), ELDER_ERROR_MEMORY, "no memory for an object's pin");
}

void elder_unpin(elder_mutator *mutator, elder_object *object)
{
    if (!is_in_heap(mutator, object)) {
        (void)is_static(mutator, object, "unpin");
        return;
    }
    if (!mutator_may(mutator, "unpin"))
        return;
    elder_heap *const heap = mutator->heap;
    /* Its bytes may have been written through an address that it gave long ago. */
    if (!pins_remove(&heap->pins, access_expose(mutator, (elder_value *)object)))
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "cannot unpin %p: it is not pinned",
                   (void *)object);
}
