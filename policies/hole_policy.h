/* When the holes in the oldest generation count as room. Whole windows are still needed, for the
   young generations, for large objects, and for whatever fits no hole. */
#ifndef ELDER_POLICIES_HOLE_POLICY_H
#define ELDER_POLICIES_HOLE_POLICY_H

#include <elder/policy.h>

enum refill {
    REFILL_NONE,
    REFILL_BY_SURVIVORS,
    REFILL_BY_PRETENURING,
};

struct refilling {
    enum refill by;
    size_t whole, holes;    /* old bytes in use, and on offer, after the last young collection */
    size_t spilled, filled; /* how much each has grown and shrunk of late */
};

/* At every consultation. `traced`: a marking has ended since the last. */
void refilling_observe(struct refilling *refilling, const elder_view *view, bool traced);
/* How much of the room is to be kept in whole windows. */
size_t refilling_reserve(const struct refilling *refilling, const elder_view *view, size_t limit);
/* How many bytes of holes to count. Those left out count as fragmentation. */
size_t refilling_room(const struct refilling *refilling, const elder_view *view, size_t limit,
                      bool traced);

#endif
