/* The holes that dead objects have left in the oldest generation. Reusing them spares a compaction;
 * and where nearly everything survives its youth, allocating in them (pretenuring) spares the
 * copying too.
 *
 * A sweep offers windows. A mutator or a copying collection takes one and fills it: see filling.h.
 */
#ifndef ELDER_FRAMEWORK_MEMORY_HOLES_H
#define ELDER_FRAMEWORK_MEMORY_HOLES_H

#include "framework/memory/space.h"

enum {
    LEAST_HOLE_WORDS = 8 /* a smaller one costs more to find than to fill */
};

/* Changed with the heap's lock. Pacing and sweeping read some of it without. */
struct holes {
    uint32_t *offered; /* windows, oldest first, in [first, end) */
    size_t first, end;
    size_t bytes; /* on offer */
    size_t taken; /* since the heap was made */
    uint64_t withdrawals;
    bool for_mutators, for_survivors; /* by the last plan */
    bool surveys;                     /* some plan has wanted them since the last marking */
};

bool holes_init(elder_heap *heap);
/* The bytes that a window of the oldest generation, just swept, could offer. */
size_t holes_survey(const elder_heap *heap, const struct window *window);

static inline bool holes_are_wanted(const struct holes *holes)
{
    return RELAXED_LOAD(&holes->for_mutators) || RELAXED_LOAD(&holes->for_survivors);
}

/* The rest need the lock. */

void holes_want(elder_heap *heap, bool for_mutators, bool for_survivors);
void holes_offer(elder_heap *heap, struct window *window, size_t bytes);
/* Before the marks or the windows change. Those being filled stay so until the next pause. */
void holes_withdraw(elder_heap *heap);
/* A window on offer, whose `holes` are now the caller's; NULL if none is to be had. */
struct window *holes_take(elder_heap *heap);
/* Offers again what is left of them, unless there has been a withdrawal since that count. */
void holes_return(elder_heap *heap, struct window *window, size_t bytes, uint64_t withdrawals);

#endif
