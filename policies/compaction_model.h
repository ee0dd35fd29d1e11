/* Decides whether a compaction in bounded flips is worth its cost, and how dense a window it
 * should move.
 *
 * A cycle marks the live data and moves some of it. In return the program may allocate the room
 * below the heap's target, and what it allocated meanwhile. The model takes the choice with the
 * least work for each byte of that. Holes count as room only if nothing moves. So a heap whose
 * holes serve is seldom compacted, and one that is over its target is compacted until it is not.
 *
 * Rosenblum and Ousterhout weigh the cleaning of a log likewise, in "The Design and
 * Implementation of a Log-Structured File System". */
#ifndef ELDER_POLICIES_COMPACTION_MODEL_H
#define ELDER_POLICIES_COMPACTION_MODEL_H

#include "framework/base/settings.h"

#include <elder/policy.h>

struct compaction_verdict {
    bool compacts;
    bool is_near; /* it does, or the next one well may */
    size_t gain;  /* bytes, if it does */
};

/* `view->used` leaves out the holes that count as room. Sets the plan's densities and its reason.
 */
struct compaction_verdict compaction_model_choose(const struct settings *settings,
                                                  const elder_view *view, size_t target,
                                                  elder_plan *plan);

#endif
