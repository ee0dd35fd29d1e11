/* The holes that dead objects have left in some windows, and the windows on offer for them. As in
 * Blackburn and McKinley, "Immix: A Mark-Region Garbage Collector with Space Efficiency, Fast
 * Collection, and Mutator Performance", free runs are found in the marks and filled by bumping;
 * here to the word, not the line.
 *
 * A sweep offers old windows, and a copying collection young remnants. A hole allocator takes one
 * at a time. A window's marks do not change while it is on offer, except that a marking may set
 * them aside and mark its holes ahead. */
#ifndef ELDER_FRAMEWORK_MEMORY_HOLES_H
#define ELDER_FRAMEWORK_MEMORY_HOLES_H

#include "framework/memory/marks.h"

enum {
    LEAST_HOLE_WORDS = LEAST_RUN /* a smaller run costs more to find than to fill */
};

/* Changed with the heap's lock. Pacing and sweeping read some of it without. */
struct holes {
    const struct space *space;
    uint32_t *offered; /* windows, oldest first, in [first, end) */
    size_t first, end;
    size_t bytes; /* on offer */
    size_t taken; /* bytes, since the heap was made */
    uint64_t withdrawals;
    bool for_mutators, for_survivors; /* who is to fill them, by the last plan */
    bool allowed;                     /* the configuration lets them be filled */
    bool surveys;                     /* some plan has wanted them since the last marking */
};

bool holes_init(struct holes *holes, struct space *space);
/* The bytes of the holes of a window whose marks decide up to its top. */
size_t holes_count(const struct marks *marks, const struct window *window);
/* The bytes that a window of the oldest generation, just swept, could offer. */
size_t holes_survey(const struct holes *holes, const struct marks *marks,
                    const struct window *window);

static inline bool holes_are_wanted(const struct holes *holes)
{
    return RELAXED_LOAD(&holes->for_mutators) || RELAXED_LOAD(&holes->for_survivors);
}

/* The bytes on offer, if anyone is to fill them. */
static inline size_t holes_wanted_bytes(const struct holes *holes)
{
    return holes_are_wanted(holes) ? RELAXED_LOAD(&holes->bytes) : 0;
}

/* The rest need the lock. */

void holes_want(struct holes *holes, bool for_mutators, bool for_survivors);
/* A marking has ended. The next surveys holes only if they are wanted now, or will be by then. */
void holes_reconsider(struct holes *holes);
void holes_offer(struct holes *holes, struct window *window, size_t bytes);
/* Ends all offers, before the marks or the windows change. A window that is being filled stays so
   until the next pause. */
void holes_withdraw(struct holes *holes);
/* A window on offer, whose `holes` are now the caller's; null if none is to be had. `preparing`:
   windows are being prepared for a marking that has not yet begun. */
struct window *holes_take(struct holes *holes, bool preparing);
/* Offers again what is left of its holes, unless there has been a withdrawal since that count. */
void holes_return(struct holes *holes, struct window *window, size_t bytes, uint64_t withdrawals);

#endif
