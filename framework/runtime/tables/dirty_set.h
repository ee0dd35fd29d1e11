/* The windows in which a barrier scheme has something to scan, so that the others cost a pause
   nothing. Each flagged window is in the list exactly once. */
#ifndef ELDER_FRAMEWORK_RUNTIME_TABLES_DIRTY_SET_H
#define ELDER_FRAMEWORK_RUNTIME_TABLES_DIRTY_SET_H

#include "framework/memory/space.h"

struct dirty_set {
    bool *flags;    /* by window */
    uint32_t *list; /* twice as long as there are windows, for additions during a scan */
    size_t count;
};

static inline bool dirty_init(struct dirty_set *set, struct space *space)
{
    set->flags = space_table(space, sizeof *set->flags, TABLE_KEPT);
    set->list = space_table(space, 2 * sizeof *set->list, TABLE_KEPT);
    return set->flags != nullptr && set->list != nullptr;
}

/* Any thread, at any time. */
static inline void dirty_add(struct dirty_set *set, size_t window)
{
    if (!RELAXED_LOAD(&set->flags[window]) &&
        !__atomic_exchange_n(&set->flags[window], true, __ATOMIC_RELAXED))
        set->list[__atomic_fetch_add(&set->count, 1, __ATOMIC_RELAXED)] = (uint32_t)window;
}

#endif
