/* Brooks, "Trading Data Space for Reduced Time and Code Space in Real-Time Garbage Collection on
 * Stock Hardware".
 *
 * Every access follows its object's forwarding pointer, so a load copies nothing, and threads may
 * hold from-space addresses. A store copies the value, so that no such address gets behind the
 * scan. It copies the object too, so that no thread writes what another is copying.
 *
 * It departs in that a marking comes first: see collectors.h. And an object's layout has no word to
 * spare, so its header is its forwarding pointer: one that is whole stands for the object itself.
 */
#include "collectors/concurrent/collectors.h"
#include "collectors/concurrent/common/indirection.h"
#include "collectors/concurrent/common/stages.h"

static elder_value read_slot(elder_mutator *mutator, const elder_object *holder,
                             const elder_value *slot)
{
    if (!is_in_from_space(mutator->heap, slot))
        return load_slot(slot);
    elder_value *const object = cheney_holder(mutator, holder, slot);
    return load_slot(cheney_current(mutator->heap, object).object - (object - slot));
}

static void write_slot(elder_mutator *mutator, const elder_object *holder, elder_value *slot,
                       elder_value value)
{
    store_forwarded(mutator, writable_slot(mutator, holder, slot), value);
}

static const struct access_barrier indirection = {.load = read_slot,
                                                  .store = write_slot,
                                                  .swap = indirection_swap,
                                                  .current = cheney_current,
                                                  .expose = indirection_expose,
                                                  .update = remapping_update};

static const struct stage stages[] = {
    {.entry = ENTER_BY_STOP, .step = cheney_flip, .barrier = &indirection},
    {.share = cheney_scan},
    {.entry = ENTER_BY_STOP, .step = indirection_terminate},
};

static const struct method method = {STAGES(stages), .forward = cheney_forward, .init = cheney_init,
                                     .extras = {.for_threads = true}};

static bool init(elder_heap *heap, elder_error *error)
{
    return stages_init(heap, &method, error);
}

const struct concurrent_compactor brooks_collector = {
    .constraints = {.needs_access_barriers = true, .guards_bytes = true},
    .init = init,
    STAGED_FUNCTIONS};
