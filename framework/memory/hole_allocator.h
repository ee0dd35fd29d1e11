/* Filling the holes of one old window, from the lowest up.
 *
 * The filler bumps through a TLAB, which is what is left of one hole. All that it has passed is
 * objects or zeros, so the window stays parsable; marks.h says how they come to count as live. A
 * mutator's filling ends when a pause begins, and a collection's before the pause ends. */
#ifndef ELDER_FRAMEWORK_MEMORY_HOLE_ALLOCATOR_H
#define ELDER_FRAMEWORK_MEMORY_HOLE_ALLOCATOR_H

#include "framework/memory/window.h"

struct hole_allocator {
    struct window *window;  /* or NULL */
    const uint64_t *bits;   /* in which the holes are zeros */
    uint64_t withdrawals;   /* of offers, before it was taken */
    struct range next;      /* the hole after the TLAB; empty if there is none */
    elder_value *skipped;   /* the first run before that one that was too small, or NULL */
    elder_value *fetched;   /* the holes below this have been prefetched */
    elder_value *published; /* what is below this counts as live */
    size_t left, wasted; /* words of its holes that are beyond the TLAB, and that it passed over */
};

static inline bool hole_allocator_has_more(const struct hole_allocator *allocator)
{
    return allocator->window != NULL && allocator->next.first != allocator->next.end;
}

/* For the filler's own thread, if it has more: zeroes the TLAB, and returns the next hole. */
struct range hole_allocator_advance(const elder_heap *heap, struct hole_allocator *allocator,
                                    struct range tlab);

/* The rest need the heap's lock. */

/* Takes a window and gives its first hole. Returns the bytes of all its holes, or 0, with nothing
   changed, if none is to be had. */
size_t hole_allocator_begin(elder_heap *heap, struct hole_allocator *allocator, struct range *tlab);
/* Lets scans see the objects below the TLAB, which begins at `cursor`. */
void hole_allocator_publish(elder_heap *heap, struct hole_allocator *allocator,
                            elder_value *cursor);
/* Returns the bytes of the holes that were used. */
size_t hole_allocator_end(elder_heap *heap, struct hole_allocator *allocator, struct range tlab);

#endif
