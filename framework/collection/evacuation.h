/* A copying collection: everything about it but the copying itself, which is a copier's. It
 * condemns the oldest windows of some generations, as in Adam, chapter 9.
 *
 * It never fails half way. Before it starts, a window whose survivors might not fit the reserve is
 * promoted in place: it takes a new stamp, and its slots are read as roots. So is one that is
 * mostly pinned. Any other window with pins becomes a young remnant. */
#ifndef ELDER_FRAMEWORK_COLLECTION_EVACUATION_H
#define ELDER_FRAMEWORK_COLLECTION_EVACUATION_H

#include "framework/collection/copying/condemned_large.h"
#include "framework/collection/copying/copy_context.h"
#include "framework/runtime/ephemerons.h"

#include <elder/policy.h>

struct evacuation {
    struct scan scan;
    const struct copier *copier;
    struct ephemerons ephemerons; /* of the originals; a copy is empty until it is kept */
    size_t copied;                /* bytes, by the contexts that have ended */
    struct condemned_large large;
    bool eager;                  /* what an old object leads to becomes old at once */
    bool is_shared;              /* several threads are copying */
    bool reads_owners;           /* the closed ones, which are old objects */
    struct copy_context context; /* the pausing thread's */
};

/* For copiers, on any thread. */

/* For an object in a window with FATE_PINNED or FATE_LARGE: its own fate, which may be FATE_STAY.
 */
unsigned evacuation_reach(struct evacuation *evacuation, const struct copy_context *context,
                          const elder_value *object, unsigned fate);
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
