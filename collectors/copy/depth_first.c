/* Depth-first copying without a stack (Adam, "Ramasse-miettes générationnel et incrémental gérant
 * les cycles et les gros objets en utilisant des frames délimités", chapter 8).
 *
 * Going down into a new copy, the slot that leads to it is made to hold the slot above; it keeps
 * its tag. Slots are visited upwards, so they end at the copy's header, whose address is what the
 * slot must hold on the way back. Unlike the thesis, the root is never part of the path. */
#include "collectors/copy/copiers.h"
#include "collectors/copy/copy.h"

ELDER_INLINE void copy_below(struct copying *copying, struct survivor first)
{
    elder_value *slot = first.object - first.unvisited;
    elder_value *parent = nullptr;
    for (;;) {
        const elder_value value = *slot;
        if (is_header(&copying->layout, value)) {
            if (parent == nullptr)
                break;
            path_ascend(&slot, &parent);
            continue;
        }
        elder_value *object;
        const struct survivor child = copy_slot(copying, slot, value, &object);
        if (child.unvisited == 0) {
            slot++;
            continue;
        }
        *slot = retarget(value, object, parent);
        parent = slot;
        slot = child.object - child.unvisited;
    }
}

static void evacuate(struct evacuation *evacuation, elder_value *const *roots, size_t count)
{
    struct copying copying = copying_begin(evacuation, &evacuation->context);
    for (size_t i = 0; i < count; i++) {
        const struct survivor first = copy_root(&copying, roots[i]);
        if (first.unvisited != 0)
            copy_below(&copying, first);
    }
    copying_sync(&copying);
}

const struct copier copy_depth_first = {.evacuate = evacuate};
