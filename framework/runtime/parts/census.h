/* What a marking or a full collection found. The sweep counts it, for the policy and the
   compactor. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARTS_CENSUS_H
#define ELDER_FRAMEWORK_RUNTIME_PARTS_CENSUS_H

#include <elder/types.h>

enum {
    DENSITIES = 16
};

/* Sizes are in bytes. */
struct census {
    size_t live;
    size_t fragmented;     /* what a compaction would gain */
    size_t unread;         /* the live bytes that were put in holes during the marking */
    size_t resurrected;    /* the live bytes that are kept only to be finalized */
    size_t inherited;      /* the memory that came through a fork */
    size_t inherited_live; /* and what is live in it */
    size_t gaps;           /* that no compaction would close, and that are kept for reuse */
    bool sheds_gaps;       /* none are to be kept, if their pages can be given back */
    size_t newer; /* what the heap grew by during a concurrent marking, which is not counted */
    /* Movable windows by the sixteenths of them that are live: how many, and their live bytes. */
    struct {
        size_t windows, live;
    } by_density[DENSITIES];
};

/* `live` is not 0. */
static inline size_t census_density(size_t live, size_t window_bytes)
{
    return (live - 1) * DENSITIES / window_bytes;
}

#endif
