/* Pretenuring: allocating in the holes that dead objects have left in the oldest generation. Where
 * nearly everything survives its youth, that spares both the copying and the compaction.
 *
 * A sweep offers windows, and a mutator takes one and fills its holes from the lowest up. What it
 * passes it leaves as objects or zeros, so the window stays parsable. marks.h says how the new
 * objects come to count as live. Every pause ends every filling. */
#ifndef ELDER_FRAMEWORK_HOLES_H
#define ELDER_FRAMEWORK_HOLES_H

#include "framework/space.h"

/* Changed with the heap's lock. Pacing and sweeping read some of it without. */
struct holes {
    uint32_t *offered; /* windows, oldest first, in [first, end) */
    size_t first, end;
    size_t bytes; /* on offer */
    size_t taken; /* since the heap was made */
    uint64_t withdrawals;
    unsigned fillers; /* mutators that have a window */
    bool wanted;      /* by the last plan */
    bool surveys;     /* some plan has wanted them since the last marking */
};

bool holes_init(elder_heap *heap);
/* The bytes that a window of the oldest generation, just swept, could offer. */
size_t holes_survey(const elder_heap *heap, const struct window *window);
/* For the mutator's own thread: zeroes the rest of its chunk and makes the next hole its chunk.
   False, with nothing changed, if its window has no more. */
bool holes_advance(elder_mutator *mutator);

/* The rest need the lock. */

void holes_want(elder_heap *heap, bool wanted);
void holes_offer(elder_heap *heap, struct window *window, size_t bytes);
/* Before the marks or the windows change. Those being filled stay so until the next pause. */
void holes_withdraw(elder_heap *heap);

/* Gives a mutator with no chunk a window and its first hole. Returns the bytes of all its holes,
   or 0 if none is to be had. */
size_t holes_take(elder_mutator *mutator);
/* Ends the mutator's filling, and offers what is left again. Returns the bytes that it did not use.
 */
size_t holes_leave(elder_mutator *mutator);

#endif
