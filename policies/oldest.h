/* The oldest generation and the heap as a whole: when to take an older-first increment, when to
   mark (Adam, chapter 9.4), and when to collect in full (9.5). */
#ifndef ELDER_POLICIES_OLDEST_H
#define ELDER_POLICIES_OLDEST_H

#include "framework/base/settings.h"

struct oldest {
    bool adapts, pretenures;
    size_t room_after_trace;
    uint64_t collections; /* since the last full one */
    size_t round;         /* windows to condemn before all have been since the last marking */
    /* In this pause: */
    bool traced;
    bool incremented; /* by the last action */
    unsigned increments, poor_increments;
};

/* The room is `limit` less what is used. False if nothing is due. */
bool oldest_plan(const struct settings *settings, struct oldest *oldest, const elder_view *view,
                 size_t limit, size_t young_room, elder_plan *plan);
/* The answer to ELDER_OCCASION_MARKED. */
enum elder_action oldest_after_cycle(const struct settings *settings, struct oldest *oldest,
                                     const elder_view *view, size_t limit);
/* What must stay free for the oldest generation's own collection. */
size_t oldest_reserve(const struct settings *settings, const elder_view *view, size_t limit);

#endif
