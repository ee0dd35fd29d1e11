/* The state of a concurrent cycle, for the files that drive, pace and check it. Its phase is the
   heap's. Unless a field says otherwise it is changed with the heap's lock, or by the one thread
   that is in a serial step. */
#ifndef ELDER_FRAMEWORK_COLLECTION_CYCLE_STATE_H
#define ELDER_FRAMEWORK_COLLECTION_CYCLE_STATE_H

#include "framework/runtime/heap.h"

enum cycle_goal {
    CYCLE_NONE,
    CYCLE_MARKS, /* and compacts if the policy says so */
    CYCLE_COMPACTS,
};

/* Of small windows: the oldest generation's, and those that are pinned for life. */
enum {
    OLD_QUEUES = 1 + UNMOVED_LARGE
};

struct cycle {
    enum cycle_goal goal;
    enum cycle_goal waiting; /* of the cycle that is to start once nothing holds it off */
    unsigned holds;          /* threads that need no cycle to start */
    unsigned steppers;       /* threads in a parallel step; atomic */
    bool driven;             /* some thread is in a serial step; atomic */
    bool holes_closed;       /* in planning: no mutator is filling holes, and none can begin */
    /* For each old queue: the last window prepared, and later the next to be swept. */
    struct window *cursors[OLD_QUEUES];
    struct large_object *large_cursor; /* likewise, among the old ones */
    struct census census;
    struct pace pace; /* read without the lock */
    size_t work_done; /* of that pace; atomic */
    uint64_t began;
    size_t used_at_start, holes_at_start, freed; /* bytes */
};

/* free() undoes it. */
bool cycle_init(elder_heap *heap);
/* In the child of a fork, whose one thread is holding cycles off. */
void cycle_forget_threads(elder_heap *heap);

/* With the world stopped. */
const char *cycle_check(const elder_heap *heap);

#endif
