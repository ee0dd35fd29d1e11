/* Decides when to collect the oldest generation, and how: by an older-first increment, a marking, a
 * concurrent cycle or a full collection. It plans nothing while a cycle runs. A pause has at most
 * one marking, and a full collection is its last action.
 *
 * The room is the limit less what is used. The oldest generation is collected when the room falls
 * short of what the young generations and the copy reserve need. Increments are in older_first.h. A
 * full collection when they fail follows Adam, chapter 9.5. */
#ifndef ELDER_POLICIES_OLDEST_H
#define ELDER_POLICIES_OLDEST_H

#include "framework/base/settings.h"
#include "policies/hole_policy.h"
#include "policies/older_first.h"
#include "policies/sizing.h"

struct oldest {
    bool adapts;

    bool is_stale;           /* this pause is to trace, however much room there is */
    bool traced;             /* this pause has marked the heap or collected it in full */
    size_t room_after_trace; /* bytes, after the last one; at first, the limit */
    bool grew_fast;          /* as in struct sizing: all that is used is then taken to be live */
    uint64_t help_ns;        /* the view's, at the last one */
    unsigned wariness;       /* cycles for which a compaction is still expected */
    bool runs_out;           /* at the last cycle's rate, whole windows soon would */
    size_t harmless; /* fragmented bytes, when the cost model last found little to gain; or 0 */
    size_t taken;    /* bytes in use after the last cycle, with their holes */
    double haste;    /* from 0 to 1: how much sooner than usual a cycle may start */
    uint64_t collections; /* since the last full one */
    struct older_first older_first;
};

/* Call it at every consultation. `new_trace`: a trace has finished since the last one. */
void oldest_observe(const struct settings *settings, struct oldest *oldest, const elder_view *view,
                    bool new_trace);
/* Counts a collection that has been planned, young ones included, towards full.every. */
void oldest_count_action(struct oldest *oldest, enum elder_action action);
/* Plans a collection. False if none is due. `young_room`: the bytes that others need free. */
bool oldest_plan(const struct settings *settings, struct oldest *oldest, const elder_view *view,
                 size_t limit, enum hole_use holes, size_t young_room, elder_plan *plan);
/* The answer to ELDER_OCCASION_MARKED. Returns the bytes that a compaction will free. */
size_t oldest_after_cycle(const struct settings *settings, struct oldest *oldest,
                          const elder_view *view, const struct sizing *sizing, enum hole_use holes,
                          elder_plan *plan);
/* Whether the next cycle is likely to end in a compaction. */
bool oldest_expects_compaction(const struct settings *settings, const struct oldest *oldest);

/* The copy reserve: the bytes that must stay free for this generation's own collection. */
size_t oldest_reserve(const struct settings *settings, const elder_view *view, size_t limit);

static inline bool is_full_collection(enum elder_action action)
{
    return action == ELDER_ACTION_COMPACT || action == ELDER_ACTION_COPY_ALL;
}

/* Whether the last action was a full collection in this pause. */
static inline bool follows_full_collection(const elder_view *view)
{
    return view->step != 0 && is_full_collection(view->last.action);
}
/* Just after a trace: the dead bytes that older-first increments are sure to free. An adaptive
   limit leaves them out, or it would rise with every round. */
size_t oldest_freed_by_increments(const struct settings *settings, const elder_view *view);

#endif
