/* Accesses through forwarding pointers. See indirection.h. */
#include "collectors/concurrent/common/indirection.h"

#include "collectors/concurrent/common/remapping.h"

bool indirection_swap(elder_mutator *mutator, const elder_object *holder, elder_value *slot,
                      elder_value *expected, elder_value desired)
{
    return swap_forwarded(mutator, writable_slot(mutator, holder, slot), expected, desired);
}

elder_value *indirection_expose(elder_mutator *mutator, elder_value *object)
{
    return is_in_from_space(mutator->heap, object)
               ? cheney_forward(mutator->heap, &mutator->copy_space, object)
               : object;
}

enum outcome indirection_terminate(elder_heap *heap)
{
    (void)remapping_forward_roots(heap);
    if (cheney_has_grey(heap))
        (void)cheney_scan(heap, &heap->migration->own);
    return cheney_has_grey(heap) ? STAGE_GOES_BACK : STAGE_ENDS;
}
