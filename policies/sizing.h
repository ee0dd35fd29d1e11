/* Decides the heap's limit: all of its capacity, or what is in use plus headroom. The limit changes
   only after a trace or a compaction, and never exceeds the capacity.

   Headroom follows the square-root rule of Kirisame, Shenoy and Panchekha, "Optimal Heap Limits for
   Reducing Browser Memory Use" (MemBalancer). It departs in three ways: the rate is that of the
   heap's growth and not of allocation, measurements are not smoothed, and the least headroom is
   in proportion to what is in use. */
#ifndef ELDER_POLICIES_SIZING_H
#define ELDER_POLICIES_SIZING_H

#include "framework/base/settings.h"

/* Sizes are in bytes. */
struct sizing {
    size_t limit;
    size_t headroom; /* by the square-root rule alone */
    size_t used;     /* when the limit was set */
    size_t peak;     /* the most used since then */
    uint64_t traced_at_ns;
};

/* Call it at every consultation. */
void sizing_observe(const struct settings *settings, struct sizing *sizing, const elder_view *view);
/* Works out the headroom. Call it when a trace has just finished, before sizing_set_limit. */
void sizing_traced(struct sizing *sizing, const elder_view *view);
/* Call it after a trace, and again after a compaction. `used` is what they leave in use. */
void sizing_set_limit(const struct settings *settings, struct sizing *sizing,
                      const elder_view *view, size_t used);

#endif
