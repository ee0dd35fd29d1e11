/* The state of a concurrent cycle, for the files that drive, pace and check it. Its phase is the
   heap's. Unless a field says otherwise it is changed with the heap's lock, or by the one thread
   that is in a serial step. */
#ifndef ELDER_FRAMEWORK_COLLECTION_CYCLE_STATE_H
#define ELDER_FRAMEWORK_COLLECTION_CYCLE_STATE_H

#include "framework/runtime/events.h"
#include "framework/runtime/heap.h"

enum cycle_goal {
    CYCLE_NONE,
    CYCLE_MARKS,            /* and compacts if the policy says so */
    CYCLE_COMPACTS_SPARSE,  /* as the policy did say, after a marking with no candidates */
    CYCLE_COMPACTS,         /* dense windows too */
    CYCLE_COMPACTS_AT_ONCE, /* all of them, in one flip */
};

/* What a serial step has come to. */
enum progress {
    STUCK,
    ADVANCED,
    ANY_PAUSE_DUE,
    PAUSE_DUE,
    ENDED, /* the cycle is to end */
};

/* The last flip, by which the next is spaced. */
struct flip_record {
    uint64_t began;
    uint64_t lost_ns; /* by each mutator: its pause, and once it is finished its traps */
    uint64_t trap_ns; /* the statistic, at its start */
};

/* Of small windows: the oldest generation's, and those that are pinned for life. */
enum {
    OLD_QUEUES = 1 + UNMOVED_LARGE
};

struct cycle {
    enum cycle_goal goal;
    enum cycle_goal waiting; /* of the cycle that is to start once nothing holds it off */
    enum cycle_goal sequel;  /* of the one that this one's end is to request */
    unsigned holds;          /* threads that need no cycle to start */
    unsigned steppers;       /* threads in a parallel step; atomic */
    bool driven;             /* some thread is in a serial step; atomic */
    bool holes_closed;       /* in planning: no mutator is filling holes, and none can begin */
    /* For each old queue: the last window prepared, and later the next to be swept. */
    struct window *cursors[OLD_QUEUES];
    struct large_object *large_cursor; /* likewise, among the old ones */
    struct census census;
    struct pace pace;     /* read without the lock */
    size_t work_done;     /* of that pace; atomic */
    size_t sources_freed; /* bytes, meanwhile; atomic */
    struct cycle_report report;
    size_t reused_at_start, freed; /* bytes */

    bool nominates;     /* candidates, for a bounded compaction */
    bool declines;      /* no candidates, as no compaction was foreseen; never in a sequel */
    bool nominates_all; /* the dense windows too */
    bool reads_early;   /* the unread windows, during the marking */
    bool is_cleared;    /* of the incoming slots that the last cycle left */
    /* Once it is swept: ELDER_ACTION_CYCLE, ELDER_ACTION_COMPACT, or no compaction. */
    bool has_chosen;
    enum elder_action choice;
    struct compaction_order order;
    struct flip_record flip;
    bool has_compacted; /* concurrently */
};

/* free() undoes it. */
bool cycle_init(elder_heap *heap);
/* In the child of a fork, whose one thread is holding cycles off. */
void cycle_forget_threads(elder_heap *heap);

/* With the heap's lock. */
void cycle_set_phase(elder_heap *heap, enum elder_phase phase);
/* For a serial step: whether any thread is in a parallel one. */
bool cycle_has_steppers(const elder_heap *heap);
/* With the world stopped. */
const char *cycle_check(const elder_heap *heap);

#endif
