/* Decides the heap's limit: all of its capacity, or what the program retains plus headroom.
 * Floating garbage, fragmentation and holes all come out of the headroom. Roots earn headroom as
 * objects do, since each trace reads them. The limit changes only after a trace, a compaction, a
 * fork or a great rise in the roots, and never exceeds the capacity.
 *
 * Headroom follows the square-root rule of Kirisame, Shenoy and Panchekha, "Optimal Heap Limits for
 * Reducing Browser Memory Use" (MemBalancer). It departs in three ways: the rate is that of the
 * heap's growth and not of allocation, measurements are not smoothed, and the result is kept
 * between heap.headroom and half of that. */
#ifndef ELDER_POLICIES_SIZING_H
#define ELDER_POLICIES_SIZING_H

#include "framework/base/settings.h"

/* Sizes are in bytes. */
struct sizing {
    size_t limit;
    size_t target;          /* the limit, if the heap could come down to what it retains */
    size_t headroom;        /* in the target */
    size_t used;            /* when the limit was set */
    size_t peak;            /* the most used since then */
    size_t retained, roots; /* when the target was set */
    bool grew_fast;         /* it then retained far more than the time before */
    size_t inherited;       /* at the last consultation */
    uint64_t traced_at_ns;
};

/* Call it at every consultation, with the view as it came. Returns true if there is a new target:
   at the start, and after any of those but a compaction. */
bool sizing_observe(const struct settings *settings, struct sizing *sizing, const elder_view *view,
                    bool new_trace);
/* Call it then, and again after a compaction. `used` is what they leave in use. */
void sizing_set_limit(const struct settings *settings, struct sizing *sizing,
                      const elder_view *view, size_t used);

#endif
