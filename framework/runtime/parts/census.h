/* What a marking or a full collection found. The sweep counts it, for the policy and the
   compactor. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARTS_CENSUS_H
#define ELDER_FRAMEWORK_RUNTIME_PARTS_CENSUS_H

#include "framework/memory/window.h"

#include <elder/policy.h>
#include <elder/types.h>

/* Sizes are in bytes. */
struct census {
    size_t live;
    size_t fragmented; /* what a compaction would gain */
    size_t splinters;
    size_t unread;         /* the live bytes that were put in holes or gaps during the marking */
    size_t resurrected;    /* the live bytes that are kept only to be finalized */
    size_t inherited;      /* the memory that came through a fork */
    size_t inherited_live; /* and what is live in it */
    size_t gaps;           /* that no compaction would close, and that are kept for reuse */
    bool sheds_gaps;       /* none are to be kept, if their pages can be given back */
    size_t newer; /* what the heap grew by during a concurrent marking, which is not counted */
    elder_density densities[ELDER_DENSITIES]; /* of the candidates */
};

/* The class of a swept window in which something is live. */
static inline size_t window_density(const struct window *window)
{
    return (window->live * WORD - 1) * ELDER_DENSITIES / window->resident;
}

#endif
