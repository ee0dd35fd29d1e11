/* Readying bytes for the kernel. See lending.h. */
#include "framework/api/lending.h"

#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/remembered_set.h"

void lend_range(elder_heap *heap, struct range range)
{
    if (heap_may_trap(heap))
        heap->parts.concurrent_compactor->build_range(heap, range);
    barrier_expose(heap, range);
    (void)guards_lift(&heap->memory.guards, range);
}

/* Objects cannot be found while the program runs, so this lends all that may be a part of one. */
static void lend_around(elder_heap *heap, elder_value value)
{
    const struct layout *const layout = &heap->memory.layout;
    elder_value *const word = ambiguous_target(layout, value);
    if (word == nullptr)
        return;
    const size_t reach = RELAXED_LOAD(&heap->memory.largest_small) / WORD;
    const size_t below = word_index(layout, word) & low_bits(layout->window_bits);
    const size_t above = ((size_t)1 << layout->window_bits) - below;
    lend_range(heap, (struct range){word - min_size(reach, below), word + min_size(reach, above)});
}

void lend_to_stack(const elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    if (!heap_is_moving(heap) && !heap->barrier->trapping && heap->stress == nullptr)
        return;
    for (size_t i = 0; i < mutator->stack->copied; i++) {
        const elder_value value = mutator->stack->copy[i];
        lend_around(heap, value);
        if ((value & (heap->memory.space.window_bytes - 1)) ==
            0) /* it may be just past an object */
            lend_around(heap, value - 1);
    }
}
