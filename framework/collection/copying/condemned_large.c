/* The large objects' part in a copying collection. See condemned_large.h. */
#include "framework/collection/copying/condemned_large.h"

#include "framework/runtime/reclaim.h"

static void set_fates(const elder_heap *heap, const struct queue *queue, enum fate fate)
{
    FOR_EACH_WINDOW (window, queue)
        heap->fates[space_index(&heap->memory.space, window)] = (uint8_t)fate;
}

static void condemn(struct condemned_large *condemned, struct large_list *list)
{
    FOR_EACH_LARGE (object, list) {
        if (object->arena == ARENA_PINNED_ARRAYS)
            continue;
        object->condemned = true;
        large_list_remove(list, object);
        large_list_append(&condemned->unreached, object);
    }
}

void condemned_large_begin(struct condemned_large *condemned, elder_heap *heap, bool all)
{
    struct memory *const memory = &heap->memory;
    *condemned = (struct condemned_large){.all = all};
    condemn(condemned, &memory->large.young);
    set_fates(heap, &memory->young_large, FATE_LARGE);
    if (all) {
        condemn(condemned, &memory->large.old);
        set_fates(heap, &memory->unmoved[UNMOVED_LARGE], FATE_LARGE);
    }
    large_raise_stamps(&memory->large);
}

void condemned_large_scan_neighbours(struct scan *scan)
{
    const struct memory *const memory = &scan->heap->memory;
    FOR_EACH_WINDOW (window, &memory->young_large) {
        struct range rest = window_objects(window);
        for (const struct large_object *object;
             (object = large_next(&memory->large, &rest)) != nullptr;) {
            if (!object->condemned && !object->reached)
                scan_range(scan, window,
                           range_overlap(large_slots(object), window_objects(window)));
        }
    }
}

bool condemned_large_reach(struct condemned_large *condemned, elder_heap *heap,
                           const elder_value *object, bool eagerly)
{
    struct large_object *const large = large_at(&heap->memory.large, object);
    if (!large->condemned)
        return false;
    large->condemned = false;
    large_list_remove(&condemned->unreached, large);
    large_list_append(&condemned->reached, large);
    large->reached = true;
    large->stage =
        condemned->ages && !eagerly && large->stage == STAGE_NEW ? STAGE_AGED : STAGE_OLD;
    /* At once, so that the slot which led here is remembered. */
    if (large->stage == STAGE_AGED)
        large_lower_stamps(&heap->memory.large, large);
    return true;
}

bool condemned_large_scan(struct condemned_large *condemned, elder_heap *heap, struct scan *scan)
{
    const bool any = condemned->reached.first != nullptr;
    for (struct large_object *large; (large = condemned->reached.first) != nullptr;) {
        large_list_remove(&condemned->reached, large);
        large->reached = false;
        large_enlist(&heap->memory.large, large);
        if (scan == nullptr)
            continue;
        /* The next collection reads a young one whole, if it is still alive. */
        const bool remembers = scan->remembers;
        scan->remembers = remembers && large->stage == STAGE_OLD;
        scan_range(scan, heap_window_of(heap, large->object), large_slots(large));
        scan->remembers = remembers;
    }
    return any;
}

void condemned_large_end(struct condemned_large *condemned, elder_heap *heap)
{
    struct memory *const memory = &heap->memory;
    set_fates(heap, &memory->young_large, FATE_STAY);
    if (condemned->all)
        set_fates(heap, &memory->unmoved[UNMOVED_LARGE], FATE_STAY);
    large_requeue(&memory->large);
    FOR_EACH_LARGE (object, &condemned->unreached)
        reclaim_large(heap, object);
}
