/* The large-object space. A large object has adjacent windows to itself and never moves. From the
 * first window's base it is `[byte count] [slots] [header] [raw words]`.
 *
 * It is charged by the page. Its last window may have come with more pages than it needs: those are
 * its slack. Every function needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_LARGE_OBJECTS_H
#define ELDER_FRAMEWORK_MEMORY_LARGE_OBJECTS_H

#include "framework/memory/space.h"

struct large_objects {
    struct space *space;
    size_t bytes; /* the sum of their footprints */
    size_t slack; /* the part of that which they do not need */
};

/* Room for a large object, in no queue yet; NULL if there is none. The caller zeroes `*stale` and
   writes the header before its next safepoint. */
struct window *large_new(struct large_objects *large, size_t slots, size_t bytes, enum zone zone,
                         struct range *stale);
/* What it takes of the capacity. */
size_t large_footprint(const struct large_objects *large, const struct window *window);
/* Gives back its slack. */
void large_shrink(struct large_objects *large, struct window *window);
/* It is in no queue. */
void large_free(struct large_objects *large, struct window *window);

#endif
