/* A generation is a queue of windows, which are stamped as they join it. Stamps never fall from its
   oldest window to its youngest, so it can be condemned from the old end (Stefanović, McKinley and
   Moss, "Age-Based Garbage Collection").

   The windows with one stamp are an increment. They are condemned together, so no store among them
   is remembered, as in Blackburn, Jones, McKinley and Moss, "Beltway: Getting Around Garbage
   Collection Gridlock". Functions that change a queue need the heap's lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_GENERATION_H
#define ELDER_FRAMEWORK_MEMORY_GENERATION_H

#include "framework/memory/space.h"

struct generation {
    struct queue windows;
    elder_stamp stamp; /* the highest so far */
    /* Older-first: how many windows are to share each stamp, and how many have the highest. The
       first is 0 if the stamp never changes. */
    size_t increment, sharing;
};

/* In its last window, if that is open. */
size_t queue_words_left(const struct space *space, const struct queue *queue);
/* Opens an empty window at the end of the queue; null if there is no room. */
struct window *queue_extend(struct space *space, struct queue *queue, elder_stamp stamp, taker who);

struct window *generation_extend(struct space *space, struct generation *generation, taker who);
/* Makes the window the generation's youngest, and leaves the generation closed. */
void generation_append(const struct space *space, struct generation *generation,
                       struct window *window);

/* That many of its oldest windows are about to be condemned. Returns the nearest number that makes
   whole increments, which is 0 only if `count` is. */
size_t generation_select(const struct space *space, struct generation *generation, size_t count);

/* The next object to join it will start a new window. */
static inline void generation_close(struct generation *generation)
{
    generation->windows.open = false;
}

/* It checks the windows too. */
const char *queue_check(const struct space *space, const struct queue *queue);
/* Of one whose queue is sound. */
const char *generation_check(const struct space *space, const struct generation *generation);

#endif
