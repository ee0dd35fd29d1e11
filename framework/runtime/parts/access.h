/* The interface of an access barrier: what a collector does at each of the program's loads, stores
 * and uses of raw bytes, during one stage of its cycle. No marking is under way meanwhile.
 *
 * Running threads call these. None is a safepoint, fails, or takes the heap's lock. The slot may be
 * a static object's. Each may be null, which leaves that access as it usually is. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARTS_ACCESS_H
#define ELDER_FRAMEWORK_RUNTIME_PARTS_ACCESS_H

#include "framework/base/object.h"

struct scan;

/* The version of an object that is up to date, and its header as it was then. */
struct version {
    elder_value *object;
    elder_value header;
};

struct access_barrier {
    elder_load_barrier *load;
    elder_store_barrier *store;
    /* As elder_compare_and_swap. Without it, the slot is loaded and then swapped as usual. */
    bool (*swap)(elder_mutator *mutator, const elder_object *holder, elder_value *slot,
                 elder_value *expected, elder_value desired);
    /* Only if the program may hold two addresses for one object. It needs `expose`. */
    struct version (*current)(const elder_heap *heap, elder_value *object);
    /* Returns the version whose header and raw bytes the thread may write until its next safepoint.
     * If that is pinned meanwhile, it stays where it is. */
    elder_value *(*expose)(elder_mutator *mutator, elder_value *object);
    /* With `current`: a scan's visit, which brings up to date an owner that is being closed. */
    void (*update)(struct scan *scan, elder_value *slot);
};

/* A thread's own part of to-space. Only the collector reads it. */
struct copy_space {
    uint64_t cycle; /* for which the rest holds */
    struct target *copies;
    struct window *versions;
    struct range recent; /* some slots, whose end is their object */
};

#endif
