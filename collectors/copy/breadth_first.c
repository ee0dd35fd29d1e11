/* Breadth-first copying (Cheney, "A Nonrecursive List Compacting Algorithm"). The copies that a
   destination's scan has not reached are the queue. Those that it has passed refer to no condemned
   window. */
#include "collectors/copy/copiers.h"
#include "collectors/copy/copy.h"

static void evacuate(struct evacuation *evacuation, elder_value *const *roots, size_t count)
{
    struct copying copying = copying_begin(evacuation, &evacuation->context);
    for (size_t i = 0; i < count; i++)
        (void)copy_root(&copying, roots[i]);
    copying_sync(&copying);
}

/* Returns where it stopped, which may be short of a top that has moved on. */
static elder_value *scan_copies(struct evacuation *evacuation, struct range copies)
{
    struct copying copying = copying_begin(evacuation, &evacuation->context);
    elder_value *slot = copies.first;
    for (; slot < copies.end; slot++) {
        const elder_value value = *slot;
        if (is_header(&copying.layout, value)) {
            slot += header_raw_words(value);
            continue;
        }
        elder_value *object;
        const struct survivor child = copy_slot(&copying, slot, value, &object);
        if (child.unvisited != 0)
            *slot = retarget(value, object, child.object);
    }
    copying_sync(&copying);
    return slot;
}

/* True if there was anything to scan. */
static bool catch_up(struct evacuation *evacuation, struct destination *destination)
{
    bool any = false;
    while (destination->first != nullptr) {
        const struct window *const window = destination->unscanned;
        if (destination->scan < window->top) {
            destination->scan =
                scan_copies(evacuation, (struct range){destination->scan, window->top});
            any = true;
        } else if (window != destination->window) {
            destination->unscanned = window->next;
            destination->scan = window->next->start;
        } else {
            break;
        }
    }
    return any;
}

static void drain(struct evacuation *evacuation)
{
    for (bool any = true; any;) {
        any = false;
        for (size_t fate = 1; fate <= evacuation->scan.heap->settings.generation_count; fate++)
            any = catch_up(evacuation, &evacuation->context.destinations[fate]) || any;
    }
}

const struct copier copy_breadth_first = {
    .constraints = {.rescans_copies = true}, .evacuate = evacuate, .drain = drain};
