/* Increments of an oldest generation that is older-first: how large they are, and when to mark or
   give up instead. Each increment copies the survivors of the windows at the head of the queue to
   its tail. A pause takes a bounded number of them, which leaves it steps for a full collection.

   The algorithm is from Stefanović, McKinley and Moss, "Age-Based Garbage Collection". Increments
   cannot free a dead cycle that spans them. Marking once in each round does, as in Adam, "Bounded
   Frame, Cycle, and Large Object Handling in Generational Older-First Garbage Collection", section
   9.4. The other values of mark.when depart from it. */
#ifndef ELDER_POLICIES_OLDER_FIRST_H
#define ELDER_POLICIES_OLDER_FIRST_H

#include "framework/base/settings.h"

struct older_first {
    size_t round; /* windows still to condemn, of those that the last trace left */
    /* In this pause: */
    bool awaits_outcome; /* the last action was an increment, not yet counted */
    unsigned increments;
    unsigned poor_increments; /* those that freed no more than mark.yield */
};

void older_first_start_pause(struct older_first *state);
/* Call it after each trace. */
void older_first_start_round(struct older_first *state, const elder_view *view);
/* Counts the last action, if it was an increment. */
void older_first_observe(const struct settings *settings, struct older_first *state,
                         const elder_view *view);

/* The bytes that must stay free for an increment's survivors. */
size_t older_first_reserve(const elder_view *view, size_t limit);
/* Whether more increments in this pause are unlikely to make room. */
bool older_first_is_hopeless(const struct older_first *state, const elder_view *view, bool adapts);
/* Whether mark.when asks for a marking before the next increment. */
bool older_first_is_marking_due(const struct settings *settings, const struct older_first *state,
                                const elder_view *view, size_t limit);
/* Condemns the next increment. */
void older_first_condemn(struct older_first *state, const elder_view *view, size_t limit,
                         elder_plan *plan);

/* How many windows one increment condemns. */
size_t older_first_increment(const elder_view *view, size_t limit);

#endif
