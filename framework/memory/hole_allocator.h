/* Allocating in the holes of one window, from the lowest up, as in Blackburn and McKinley's Immix.
 *
 * Its user bumps through a buffer, which is what is left of one hole. All that the allocator has
 * passed is objects or zeros, so the window can be parsed up to the buffer. A mutator gives its
 * window back when a pause begins. A collection gives its own back before the pause ends. */
#ifndef ELDER_FRAMEWORK_MEMORY_HOLE_ALLOCATOR_H
#define ELDER_FRAMEWORK_MEMORY_HOLE_ALLOCATOR_H

#include "framework/memory/memory.h"

struct hole_allocator {
    struct window *window;  /* or null */
    struct holes *source;   /* which it was on offer in */
    const uint64_t *bits;   /* the marks in which the holes are zeros */
    uint64_t withdrawals;   /* of offers, before the window was taken */
    struct range next;      /* the hole after the buffer; empty if there is none */
    elder_value *skipped;   /* the first run before that hole which was too small, or null */
    elder_value *fetched;   /* the holes below this have been prefetched */
    elder_value *published; /* what is below this counts as live */
    size_t left;            /* words in the holes after the buffer */
    size_t wasted;          /* words that were left unused at the ends of holes */
};

static inline bool hole_allocator_has_more(const struct hole_allocator *allocator)
{
    return allocator->window != nullptr && allocator->next.first != allocator->next.end;
}

/* For its user's own thread, if it has more: zeroes the buffer, and returns the next hole. */
struct range hole_allocator_advance(const struct memory *memory, struct hole_allocator *allocator,
                                    struct range buffer);

/* The rest need the heap's lock. */

/* Takes a window as holes_take does, and gives its first hole. Returns the bytes of all its holes,
   or 0, with nothing changed, if none is to be had. */
size_t hole_allocator_begin(struct memory *memory, struct hole_allocator *allocator,
                            struct holes *source, bool preparing, struct range *hole);
/* Lets scans see the objects below the buffer, which begins at `cursor`. */
void hole_allocator_publish(struct memory *memory, struct hole_allocator *allocator,
                            elder_value *cursor);
/* Gives the window back, and returns how many bytes were allocated in it. */
size_t hole_allocator_end(struct memory *memory, struct hole_allocator *allocator,
                          struct range buffer);

#endif
