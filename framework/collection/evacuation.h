/* A copying collection: everything about it but the copying itself, which is a copier's. It
 * condemns the oldest windows of some generations, as in Adam, chapter 9.
 *
 * It never fails half way. Before it starts, a window whose survivors might not fit the reserve is
 * promoted in place: it takes a new stamp, and its slots are read as roots. So is one that is
 * mostly pinned. Any other window with pins becomes a young remnant. */
#ifndef ELDER_FRAMEWORK_COLLECTION_EVACUATION_H
#define ELDER_FRAMEWORK_COLLECTION_EVACUATION_H

#include "framework/collection/condemned_large.h"
#include "framework/runtime/ephemerons.h"

#include <elder/policy.h>

/* Where survivors of one fate go. A copier keeps `window->top` right between its calls. */
struct destination {
    struct window *window;
    elder_value *end;
    elder_value *entered;     /* the window's top when copying into it began */
    struct window *first;     /* to be copied into; NULL if none was */
    struct window *unscanned; /* for Cheney's scan, with the next field */
    elder_value *scan;
};

struct evacuation {
    struct scan scan;
    struct ephemerons ephemerons; /* of the originals; a copy is empty until it is kept */
    size_t copied;                /* bytes */
    struct condemned_large large;
    bool eager;            /* what an old object leads to becomes old at once */
    bool reads_owners;     /* the closed ones, which are old objects */
    unsigned least_fate;   /* the oldest's while that is being copied; else FATE_STAY */
    struct window nowhere; /* a destination's window before its first */
    /* Survivors of this fate, unless it is FATE_STAY, go in holes where they fit. `hole` stands in
       for a window: its top and `hole_end` bound what is left of the present hole. */
    unsigned hole_fate;
    struct hole_allocator holes;
    struct window hole;
    elder_value *hole_end;
    struct destination destinations[ELDER_MAX_GENERATIONS + 1]; /* by fate */
};

/* For copiers. */

static inline struct destination *evacuation_destination(struct evacuation *evacuation,
                                                         unsigned fate)
{
    return &evacuation->destinations[fate != FATE_STAY ? max_size(fate, evacuation->least_fate)
                                                       : FATE_STAY];
}

/* Gives the destination room for that many words. */
void evacuation_extend(struct evacuation *evacuation, struct destination *destination,
                       size_t words);
/* For an object in a window with FATE_PINNED or FATE_LARGE: its own fate, which may be FATE_STAY.
 */
unsigned evacuation_reach(struct evacuation *evacuation, const elder_value *object, unsigned fate);
/* For a new copy whose header has any of ephemerons_noticed_bits. False if its slots are now
   empty. */
bool evacuation_notice(struct evacuation *evacuation, elder_value *original, elder_value *copy);

/* For the framework, with the world stopped. */

/* Carries out ELDER_ACTION_COPY or ELDER_ACTION_PROMOTE. */
void evacuation_run(elder_heap *heap, const elder_plan *plan);
/* Promotes every young window in place. */
void evacuation_promote_all(elder_heap *heap);
/* Does that, and returns true, if the remembered slots and the touched owners would take longer
 * than that to read. None need be read then. 0 is no bound. */
bool evacuation_defuse(elder_heap *heap, uint64_t most_ns);
/* Whether the reserve would hold all that may be live. */
bool evacuation_fits_all(elder_heap *heap);
/* Copies every generation into the oldest, and frees the large objects that it does not reach.
   Returns how many bytes survived. */
size_t evacuation_run_all(elder_heap *heap);

#endif
