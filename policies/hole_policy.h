/* Decides what goes in the holes of the oldest generation, and how many of them count as room.
   Holes never replace all of the room. The young generations, large objects and whatever fits no
   hole still need whole windows.

   Reusing the gaps that a marking finds, and compacting only when they do not serve, follows
   Blackburn and McKinley, "Immix: A Mark-Region Garbage Collector with Space Efficiency, Fast
   Collection, and Mutator Performance". */
#ifndef ELDER_POLICIES_HOLE_POLICY_H
#define ELDER_POLICIES_HOLE_POLICY_H

#include "framework/base/settings.h"

enum hole_use {
    HOLES_UNUSED,
    HOLES_FOR_SURVIVORS,
    HOLES_FOR_PRETENURING, /* new objects, and survivors too */
};

/* Sizes are in bytes. A zeroed one uses no holes. */
struct hole_policy {
    enum hole_use use;
    /* At the last sample: */
    size_t old_bytes; /* in the oldest generation's windows and in large objects */
    size_t holes;
    /* Sums over the samples, which decay at each trace: */
    size_t spilled; /* the growth of `old_bytes` while there were holes */
    size_t filled;  /* the shrinking of `holes` */
};

/* Sets `use`. `most_survive`: the young collections have proved useless. */
void hole_policy_choose_use(const struct settings *settings, struct hole_policy *policy,
                            const elder_view *view, bool most_survive);
/* Call it at every consultation. `new_trace`: a trace has finished since the last one. */
void hole_policy_observe(struct hole_policy *policy, const elder_view *view, bool new_trace);
/* How many bytes of the room are to be kept in whole windows. */
size_t hole_policy_reserve(const struct hole_policy *policy, const elder_view *view, size_t limit);
/* How many bytes of holes count as room: at most `view->holes`. The rest are fragmentation. */
size_t hole_policy_room(const struct hole_policy *policy, const elder_view *view, size_t limit,
                        bool new_trace);

#endif
