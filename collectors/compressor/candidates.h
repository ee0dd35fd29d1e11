/* The windows that a bounded compaction may move, in the order in which it would.
 *
 * They are nominated before the marking, so that the marker and the barrier can report the slots
 * that refer into them: see memory/incoming.h. Slots from an earlier candidate into a later one
 * are not reported, since whoever moves the earlier finds them. So a candidate that stays must
 * be read, unless no later one moves.
 *
 * The paper's Compressor moves every object; this follows Detlefs, Flood, Heller and Printezis,
 * "Garbage-First Garbage Collection". It runs in serial steps and pauses. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_CANDIDATES_H
#define ELDER_COLLECTORS_COMPRESSOR_CANDIDATES_H

#include "framework/runtime/heap.h"

/* By window. */
struct candidate {
    struct candidate *next;
    struct candidate *next_dropped;
    elder_stamp stamp;         /* it is a candidate for as long as its window has this */
    struct slot_chunk *chunks; /* see slot_lists.h */
    size_t slots;              /* in those */
};

struct candidate_list {
    struct candidate *first, *last;
};

struct candidates {
    struct candidate *table;
    struct candidate_list ranks[CANDIDATE_RANKS]; /* while they are being nominated */
    size_t nominated;
    struct candidate *first; /* afterwards */

    /* Choosing takes two passes. The first finds the last that is worth moving. */
    struct candidate **unpassed;
    bool is_weighed;
    ptrdiff_t worth, most_worth;
    elder_stamp last_chosen;

    /* These are to be read, once every thread has seen their stamps. */
    struct candidate *dropped;
    uint64_t stops; /* of the safepoint, when the last was dropped */
};

void candidates_nominate(const elder_heap *heap, struct candidates *candidates,
                         const struct window *window, bool thorough);

/* The rest need the heap's lock. */

/* Passes some, and keeps those of the first `densities` classes; false once it has passed all. */
bool candidates_choose_some(elder_heap *heap, struct candidates *candidates, size_t densities);
/* Makes some ordinary windows again; false once none is left, when more may be nominated. */
bool candidates_dismiss_some(elder_heap *heap, struct candidates *candidates);
/* The first from that one on that has not been dropped, or null. */
struct candidate *candidates_next(const elder_heap *heap, const struct candidates *candidates,
                                  struct candidate *from);

/* This one needs no lock. It stays, although later ones may move. */
void candidates_drop(const elder_heap *heap, struct candidates *candidates,
                     struct candidate *candidate);

static inline struct window *candidate_window(const elder_heap *heap,
                                              const struct candidates *candidates,
                                              const struct candidate *candidate)
{
    return &heap->memory.space.windows[candidate - candidates->table];
}

#endif
