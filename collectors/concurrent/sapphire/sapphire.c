/* Hudson and Moss, "Sapphire: Copying GC Without Stopping the World".
 *
 * There is never a read barrier. Allocate gives each marked object a place. During Copy, threads
 * use the old copies and store to both. During Flip they may hold either, so elder_same follows the
 * one to the other; stores still go to both, with new addresses only. Then the heap's slots are
 * flipped, and the threads one at a time. tests/models/sapphire.pml checks the phases.
 *
 * It departs in that the Mark phases are the framework's: see collectors.h. A block's lock stands
 * in for load-linked and store-conditional. Loads take none, so as with Java's plain fields, one
 * that races with a store may see it in one copy, and the next miss it in the other. And C needs
 * two short stops that Java does not. Raw bytes are written with no barrier, so they are logged,
 * and change copies in the first. Threads share roots with no barrier, so the second reads them
 * again. */
#include "collectors/concurrent/collectors.h"
#include "collectors/concurrent/common/replicas.h"
#include "collectors/concurrent/common/stages.h"

/* ---- Copy ---- */

static void write_both(elder_mutator *mutator, const elder_object *, elder_value *slot,
                       elder_value value)
{
    const elder_heap *const heap = mutator->heap;
    if (!is_in_from_space(heap, slot)) {
        RELAXED_STORE(slot, value);
        return;
    }
    placement_lock(heap, block_of(heap, slot));
    RELAXED_STORE(slot, value);
    RELAXED_STORE(placement_of(heap, slot), value);
    placement_unlock(heap, block_of(heap, slot));
}

static bool swap_both(elder_mutator *mutator, const elder_object *, elder_value *slot,
                      elder_value *expected, elder_value desired)
{
    const elder_heap *const heap = mutator->heap;
    if (!is_in_from_space(heap, slot))
        return swap_slot(slot, expected, desired);
    placement_lock(heap, block_of(heap, slot));
    const bool swapped = swap_slot(slot, expected, desired);
    if (swapped)
        RELAXED_STORE(placement_of(heap, slot), desired);
    placement_unlock(heap, block_of(heap, slot));
    return swapped;
}

static const struct access_barrier copy_barrier = {
    .store = write_both, .swap = swap_both, .expose = replicas_log_object};

/* ---- Flip ---- */

/* A slot's old copy, or null if it has only one. */
static elder_value *old_copy(const elder_heap *heap, elder_value *slot)
{
    if (is_in_from_space(heap, slot))
        return slot;
    return layout_contains(&heap->memory.layout, slot) ? placement_origin(heap, slot) : nullptr;
}

static void write_flipped(elder_mutator *mutator, const elder_object *holder, elder_value *slot,
                          elder_value value)
{
    elder_value *const old = old_copy(mutator->heap, slot);
    write_both(mutator, holder, old != nullptr ? old : slot,
               forwarded(mutator->heap, nullptr, value));
}

static bool swap_flipped(elder_mutator *mutator, const elder_object *, elder_value *slot,
                         elder_value *expected, elder_value desired)
{
    elder_heap *const heap = mutator->heap;
    elder_value *const old = old_copy(heap, slot);
    if (old == nullptr)
        return swap_forwarded(mutator, slot, expected, desired);
    placement_lock(heap, block_of(heap, old));
    const bool swapped = swap_forwarded(mutator, placement_of(heap, old), expected, desired);
    if (swapped)
        __atomic_store_n(old, forwarded(heap, nullptr, desired), __ATOMIC_SEQ_CST);
    placement_unlock(heap, block_of(heap, old));
    return swapped;
}

static elder_value *new_copy(const elder_heap *heap, elder_value *object)
{
    return is_in_from_space(heap, object) ? placement_of(heap, object) : object;
}

static struct version current(const elder_heap *heap, elder_value *object)
{
    object = new_copy(heap, object);
    return (struct version){object, load_header(object)};
}

static elder_value *expose(elder_mutator *mutator, elder_value *object)
{
    return new_copy(mutator->heap, object);
}

static const struct access_barrier flip_barrier = {.store = write_flipped,
                                                   .swap = swap_flipped,
                                                   .current = current,
                                                   .expose = expose,
                                                   .update = remapping_update};

/* Another thread may be writing one of them. A scanner may have derived a pointer from one, so a
 * thread with a scanner is left to the stop. */
static void flip_thread(elder_mutator *mutator)
{
    if (mutator->scanner != nullptr || mutator->heap->embedder.scan_roots != nullptr)
        return;
    for (const elder_value *root = mutator->head.roots_base; root < mutator->head.roots_top;
         root++) {
        const elder_value value = peek(root);
        if (refers_to_from_space(mutator->heap, value))
            (void)heal(mutator->heap, nullptr, root, value);
    }
}

static const struct stage stages[] = {
    /* Allocate */
    {.step = placement_place},
    /* Pre-Copy and Copy */
    {.entry = ENTER_BY_HANDSHAKE, .barrier = &copy_barrier, .step = replicas_replay},
    {.step = replicas_take_log},
    /* Pre-Flip, Heap-Flip and Thread-Flip */
    {.entry = ENTER_BY_STOP, .step = replicas_catch_up, .barrier = &flip_barrier},
    {.step = placement_settle},
    {.share = placement_remap},
    {.entry = ENTER_BY_HANDSHAKE, .barrier = &flip_barrier, .greet = flip_thread},
    /* Post-Flip */
    {.entry = ENTER_BY_STOP, .step = remapping_forward_roots},
};

static const struct method method = {STAGES(stages), .forward = placement_forward,
                                     .init = placement_init, .rekey_into = placement_rekey_into};

static bool init(elder_heap *heap, elder_error *error)
{
    return stages_init(heap, &method, error);
}

const struct concurrent_compactor sapphire_collector = {
    .constraints = {.needs_access_barriers = true, .guards_bytes = true},
    .init = init,
    STAGED_FUNCTIONS};
