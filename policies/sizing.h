/* How large the heap should be: all of heap.max, or by the square-root rule:
   headroom is the root of live size times allocation rate over collection speed. */
#ifndef ELDER_POLICIES_SIZING_H
#define ELDER_POLICIES_SIZING_H

#include "framework/base/settings.h"

struct sizing {
    size_t limit;
    size_t headroom;
    size_t used, peak; /* after the last trace, and the most since */
    uint64_t traced_at;
};

/* At every consultation. */
void sizing_observe(const struct settings *settings, struct sizing *sizing, const elder_view *view);
/* When a trace has just finished. */
void sizing_traced(struct sizing *sizing, const elder_view *view);
/* After that, and again after a compaction: `used` is what the heap has come down to. */
void sizing_settle(const struct settings *settings, struct sizing *sizing, const elder_view *view,
                   size_t used);

#endif
