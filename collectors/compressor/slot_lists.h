/* For each candidate, a list of the slots and the owners that refer into it, so that a flip
 * finds them without a search.
 *
 * The lists are made from the bits of memory/incoming.h, once the sweep is over. Until the
 * compaction is, nothing old dies; and a listed slot moves no sooner than its target does. So
 * every entry is still a slot when its list is used, though it may since have been given another
 * value.
 *
 * A candidate whose list is too long for a flip, or finds no memory, is dropped. All of this runs
 * in serial steps and pauses. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_SLOT_LISTS_H
#define ELDER_COLLECTORS_COMPRESSOR_SLOT_LISTS_H

#include "collectors/compressor/candidates.h"
#include "framework/runtime/scan.h"

struct slot_lists {
    struct candidates *candidates;
    struct flip_bounds bounds;
    struct slot_chunk *chunks, *free;
    size_t used;      /* chunks, the free ones among them */
    size_t charged;   /* bytes */
    size_t from;      /* the window at which the present lap of sorting goes on */
    size_t lap_slots; /* so far */
};

bool slot_lists_init(struct slot_lists *lists, elder_heap *heap, struct candidates *candidates);

struct sorting_cost {
    size_t slots; /* with the search for them, and one for each owner */
    size_t owned; /* the slots of those owners */
};

/* Lists reported slots, until either part of the budget is spent or the lap is over. Returns the
 * whole lap's `slots` then, and otherwise SIZE_MAX. */
size_t slot_lists_sort(elder_heap *heap, struct slot_lists *lists, struct sorting_cost budget);

/* The rest need the heap's lock. */

/* Pays for the lists' growth. If it cannot, they grow no more. */
void slot_lists_charge(elder_heap *heap, struct slot_lists *lists);
/* In a flip, for one of its sources: passes the scan the listed slots that do not move, leaves the
 * listed owners stale, and empties the list. */
void slot_lists_use(struct slot_lists *lists, struct candidate *candidate, struct scan *scan);
void slot_lists_end(elder_heap *heap, struct slot_lists *lists);

#endif
