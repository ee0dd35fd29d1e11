/* The barrier in force, and the one that resolves aliases. See access.h. */
#include "framework/runtime/access.h"

#include "framework/runtime/roots.h"
#include "framework/runtime/write_barrier.h"

unsigned elder_doubled_heaps;
thread_local elder_mutator *access_recent;

/* ---- Aliases ---- */

static elder_value *unalias(const elder_heap *heap, const elder_value *word)
{
    return aliases_resolve(&heap->memory, (elder_value *)(uintptr_t)word);
}

static const elder_object *unalias_holder(const elder_heap *heap, const elder_object *holder)
{
    return (const elder_object *)unalias(heap, (const elder_value *)holder);
}

static elder_value unalias_value(const elder_heap *heap, elder_value value)
{
    const elder_value *const object = target_of(&heap->memory.layout, value);
    return object != nullptr ? retarget(value, object, unalias(heap, object)) : value;
}

static elder_value load(elder_mutator *mutator, const elder_object *holder, const elder_value *slot)
{
    const elder_heap *const heap = mutator->heap;
    slot = unalias(heap, slot);
    return mutator->access != nullptr && mutator->access->load != nullptr
               ? mutator->access->load(mutator, unalias_holder(heap, holder), slot)
               : RELAXED_LOAD(slot);
}

static void store(elder_mutator *mutator, const elder_object *holder, elder_value *slot,
                  elder_value value)
{
    const elder_heap *const heap = mutator->heap;
    slot = unalias(heap, slot);
    value = unalias_value(heap, value);
    if (mutator->access != nullptr && mutator->access->store != nullptr)
        mutator->access->store(mutator, unalias_holder(heap, holder), slot, value);
    else
        elder_write(mutator, slot, value);
}

static bool swap(elder_mutator *mutator, const elder_object *holder, elder_value *slot,
                 elder_value *expected, elder_value desired)
{
    const elder_heap *const heap = mutator->heap;
    elder_value found = unalias_value(heap, *expected);
    if (write_barrier_swap(mutator, mutator->access, unalias_holder(heap, holder),
                           unalias(heap, slot), &found, unalias_value(heap, desired)))
        return true;
    *expected = found;
    return false;
}

static struct version current(const elder_heap *heap, elder_value *object)
{
    object = unalias(heap, object);
    const struct access_barrier *const inner = RELAXED_LOAD(&heap->access);
    return inner != nullptr && inner->current != nullptr
               ? inner->current(heap, object)
               : (struct version){object, load_header(object)};
}

static elder_value *expose(elder_mutator *mutator, elder_value *object)
{
    object = unalias(mutator->heap, object);
    return mutator->access != nullptr && mutator->access->expose != nullptr
               ? mutator->access->expose(mutator, object)
               : object;
}

static void unalias_root(struct scan *scan, elder_value *root)
{
    const elder_value value = unalias_value(scan->heap, *root);
    if (value != *root)
        *root = value;
}

static void update(struct scan *scan, elder_value *slot)
{
    unalias_root(scan, slot);
    scan->heap->parts.concurrent_compactor->update(scan, slot);
}

static const struct access_barrier aliasing = {load, store, swap, current, expose, update};

/* ---- The barrier in force ---- */

static void count_as_doubled(elder_heap *heap, bool is_doubled)
{
    if (is_doubled != heap->is_doubled)
        (void)__atomic_fetch_add(&elder_doubled_heaps, is_doubled ? 1U : -1U, __ATOMIC_RELAXED);
    heap->is_doubled = is_doubled;
}

/* Aliases are added only under a barrier that has `current`, so the pause that ends it sees all. */
void access_set(elder_heap *heap, const struct access_barrier *barrier)
{
    CHECK_LOCKED(heap);
    RELAXED_STORE(&heap->access, barrier);
    if (safepoint_has_stopped(&heap->safepoint))
        heap->aliasing = heap->aliases.windows != nullptr ? &aliasing : nullptr;
    count_as_doubled(heap, heap->aliasing != nullptr ||
                               (barrier != nullptr && barrier->expose != nullptr));
}

void access_destroy(elder_heap *heap)
{
    count_as_doubled(heap, false);
    aliases_destroy(&heap->aliases);
}

void access_settle_aliases(elder_heap *heap)
{
    if (heap->aliases.windows == nullptr)
        return;
    roots_scan_with_open(&(struct scan){.heap = heap, .visit = unalias_root});
    aliases_prune(&heap->aliases, &heap->pins, &heap->memory.space);
    access_set(heap, heap->access);
}
