/* The mutator's side of ephemerons and finalization. Whatever is read weakly during a marking is
 * shaded, so the marker's snapshot still covers all that the program can reach. A verdict takes
 * effect in the pause that gives it, though it is carried out later. */
#define ELDER_ACCESS_BARRIERS /* it uses objects as a program does */
#include "framework/api/weak.h"

#include "framework/base/error.h"
#include "framework/collection/assist.h"
#include "framework/collection/cycle.h"
#include "framework/runtime/access.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/ephemerons.h"
#include "framework/runtime/write_barrier.h"

elder_object *elder_ephemeron_new(elder_mutator *mutator, unsigned kind, elder_value key,
                                  elder_value value)
{
    elder_value *const roots =
        mutator_may(mutator, "make an ephemeron") ? elder_push_roots(mutator, 2) : nullptr;
    if (roots == nullptr)
        return nullptr;
    roots[0] = key;
    roots[1] = value;
    elder_value *const ephemeron =
        (elder_value *)elder_alloc(mutator, kind, EPHEMERON_SLOTS, EPHEMERON_BYTES);
    if (ephemeron != nullptr) {
        *ephemeron |= ELDER_HEADER_EPHEMERON;
        elder_store_at(mutator, ephemeron + EPHEMERON_KEY, roots[0]);
        elder_store_at(mutator, ephemeron + EPHEMERON_VALUE, roots[1]);
    }
    elder_pop_roots(mutator, 2);
    return (elder_object *)ephemeron;
}

/* Whether it has a dead key, and is waiting to be cleared. */
static bool is_doomed(const elder_heap *heap, const elder_value *ephemeron)
{
    if (ELDER_LIKELY(heap->verdict != VERDICT_DEAD))
        return false;
    const elder_value *const key = target_of(
        &heap->memory.layout, __atomic_load_n(&ephemeron[EPHEMERON_KEY], __ATOMIC_ACQUIRE));
    return key != nullptr && !marks_reached(&heap->memory.marks, key);
}

static const elder_value *current(const elder_mutator *mutator, const elder_object *ephemeron)
{
    return access_current(mutator, (elder_value *)(uintptr_t)ephemeron).object;
}

bool ephemeron_is_cleared(const elder_mutator *mutator, const elder_object *ephemeron)
{
    const elder_value *const header = current(mutator, ephemeron);
    return is_doomed(mutator->heap, header) || RELAXED_LOAD(&header[EPHEMERON_KEY]) == 0;
}

/* What is read may not have been strongly reachable in the marker's snapshot. */
static elder_value read_weakly(elder_mutator *mutator, const elder_object *ephemeron,
                               ptrdiff_t place)
{
    const elder_value *const header = current(mutator, ephemeron);
    if (is_doomed(mutator->heap, header))
        return 0;
    const elder_value value = elder_load_at(mutator, header + place);
    write_barrier_shade(mutator, value);
    return value;
}

elder_value elder_ephemeron_key(elder_mutator *mutator, const elder_object *ephemeron)
{
    return read_weakly(mutator, ephemeron, EPHEMERON_KEY);
}

elder_value elder_ephemeron_value(elder_mutator *mutator, const elder_object *ephemeron)
{
    return read_weakly(mutator, ephemeron, EPHEMERON_VALUE);
}

void elder_ephemeron_set_value(elder_mutator *mutator, elder_object *ephemeron, elder_value value)
{
    if (!ephemeron_is_cleared(mutator, ephemeron))
        elder_store_at(mutator, (elder_value *)ephemeron + EPHEMERON_VALUE, value);
}

static elder_object *object_of(const elder_heap *heap, elder_value reference)
{
    return (elder_object *)target_of(&heap->memory.layout, reference);
}

/* `roots` holds the object, and has room for the cell. */
static bool register_finalizer(elder_mutator *mutator, elder_value *roots)
{
    elder_heap *const heap = mutator->heap;
    elder_value *const new_cell = (elder_value *)elder_alloc(mutator, 0, CELL_SLOTS, 0);
    if (new_cell == nullptr)
        return false;
    *new_cell |= HEADER_INTERNAL;
    roots[1] = reference_to(&heap->memory.layout, new_cell);
    elder_value *const ephemeron =
        (elder_value *)elder_ephemeron_new(mutator, 0, roots[0], roots[1]);
    if (ephemeron == nullptr)
        return false;
    ephemeron[EPHEMERON_STATE] = EPHEMERON_FINAL;
    elder_object *const cell = object_of(heap, roots[1]);
    elder_store(mutator, cell, CELL_EPHEMERON, reference_to(&heap->memory.layout, ephemeron));

    struct finalizers *const finalizers = &heap->finalizers;
    mutex_lock(&finalizers->lock);
    elder_store(mutator, cell, CELL_NEXT, finalizers->registered);
    if (finalizers->registered != 0)
        elder_store(mutator, object_of(heap, finalizers->registered), CELL_PREVIOUS, roots[1]);
    finalizers->registered = roots[1];
    mutex_unlock(&finalizers->lock);
    return true;
}

bool elder_finalize(elder_mutator *mutator, elder_value reference)
{
    if (object_of(mutator->heap, reference) == nullptr)
        return fail(thread_error(), ELDER_ERROR_MISUSE, "cannot finalize %#zx: not a reference",
                    (size_t)reference);
    elder_value *const roots =
        mutator_may(mutator, "finalize") ? elder_push_roots(mutator, 2) : nullptr;
    if (roots == nullptr)
        return false;
    roots[0] = reference;
    const bool registered = register_finalizer(mutator, roots);
    elder_pop_roots(mutator, 2);
    return registered;
}

/* A dead cell may still be read as a root by young collections, so it must hold nothing. */
static elder_value unregister(elder_mutator *mutator, elder_object *cell)
{
    elder_heap *const heap = mutator->heap;
    const elder_value previous = elder_load(mutator, cell, CELL_PREVIOUS);
    const elder_value next = elder_load(mutator, cell, CELL_NEXT);
    if (previous != 0)
        elder_store(mutator, object_of(heap, previous), CELL_NEXT, next);
    else
        heap->finalizers.registered = next;
    if (next != 0)
        elder_store(mutator, object_of(heap, next), CELL_PREVIOUS, previous);
    heap->finalizers.due = elder_load(mutator, cell, CELL_NEXT_DUE);
    const elder_value reference =
        elder_ephemeron_key(mutator, object_of(heap, elder_load(mutator, cell, CELL_EPHEMERON)));
    elder_fill_slots(mutator, cell, 0, CELL_SLOTS, 0);
    return reference;
}

elder_value elder_next_finalized(elder_mutator *mutator)
{
    if (!mutator_may(mutator, "take a finalized object"))
        return 0;
    elder_heap *const heap = mutator->heap;
    struct finalizers *const finalizers = &heap->finalizers;
    mutex_lock(&finalizers->lock);
    while (finalizers->due == 0 && heap->verdict == VERDICT_DUE &&
           heap->parts.concurrent_marker->carry_out(heap))
        continue;
    elder_object *const cell = object_of(heap, finalizers->due);
    const elder_value reference = cell != nullptr ? unregister(mutator, cell) : 0;
    mutex_unlock(&finalizers->lock);
    return reference;
}

/* With the finalizers' lock. The oldest registration goes first, and so is taken last. */
static size_t queue_all(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    elder_value reference = 0;
    for (elder_value next = heap->finalizers.registered; next != 0;
         next = elder_load(mutator, object_of(heap, reference), CELL_NEXT))
        reference = next;
    size_t count = 0;
    for (elder_object *cell; (cell = object_of(heap, reference)) != nullptr; count++) {
        elder_value *const ephemeron = address_in(elder_load(mutator, cell, CELL_EPHEMERON));
        if (ephemeron[EPHEMERON_STATE] == EPHEMERON_FINAL) {
            ephemeron[EPHEMERON_STATE] = EPHEMERON_DUE;
            elder_store(mutator, cell, CELL_NEXT_DUE, heap->finalizers.due);
            heap->finalizers.due = reference;
        }
        reference = elder_load(mutator, cell, CELL_PREVIOUS);
    }
    return count;
}

/* With no cycle under way, no collector has an ephemeron on a list. */
size_t elder_finalize_all(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    if (!mutator_may(mutator, "finalize") || !NOTE_STACK(mutator))
        return 0;
    heap_lock(heap);
    safepoint_yield(&heap->safepoint);
    cycle_hold(heap);
    assist_to_the_end(heap);
    mutex_lock(&heap->finalizers.lock);
    const size_t count = queue_all(mutator);
    mutex_unlock(&heap->finalizers.lock);
    cycle_release(heap);
    heap_unlock(heap);
    return count;
}
