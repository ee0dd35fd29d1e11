/* Where the Compressor moves each live word (Kermany and Petrank, "The Compressor: Concurrent,
 * Incremental, and Parallel Compaction", sections 3.2 and 3.4). It is computed from the mark bits
 * before anything moves, so one pass can both move objects and update their slots.
 *
 * A word's rank is the number of live words below it in its window: its block's entry in the
 * offset table, plus a count of bits. Unlike the paper's, our objects must not span windows, so a
 * window's words go to at most two places: those from rank `split` on start the next target. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_RELOCATION_H
#define ELDER_COLLECTORS_COMPRESSOR_RELOCATION_H

#include "framework/runtime/heap.h"

enum motion {
    MOTION_NONE,
    MOTION_DENSE, /* no dead word below its top, so a word's rank is its place */
    MOTION_SPARSE,
};

/* One window's. It outlives the window: stale references are looked up until the very end. */
struct move {
    uintptr_t to[2]; /* where rank 0 would go, for the ranks below `split` and for the others */
    uint32_t split, live;
    enum motion motion;
    bool has_staying; /* some of its objects stay. They keep their ranks, and leave zeros there */
};

/* An entry of the offset table is twice the rank of the block's first word, plus DENSE_BLOCK if the
   whole block is live. The bits of such a block need not be read. */
enum {
    DENSE_BLOCK = 1
};

struct relocation {
    struct layout layout;
    const uint64_t *bits, *staying;
    uint32_t *offsets;
    struct move *moves;
};

/* Where the next live word goes. */
struct placement {
    elder_value *cursor, *end;
};

bool relocation_init(struct relocation *relocation, elder_heap *heap);

/* Plans for a swept window to go to the placement. True if some of it, from rank `split`, did not
   fit; the caller then passes an empty placement to relocation_continue. */
bool relocation_place(const elder_heap *heap, const struct relocation *relocation,
                      const struct window *window, struct placement *placement);
void relocation_continue(struct move *move, struct placement *placement);

/* The live word of that rank. */
elder_value *relocation_select(const struct relocation *relocation, const struct window *window,
                               size_t rank);
/* Copies `count` live words, from `from` on, to a place that is elsewhere or not above it. Returns
   the word after the last one copied. */
const elder_value *relocation_gather(const struct relocation *relocation, const elder_value *from,
                                     size_t count, elder_value *to);

/* Updates the slots among words of which the first is not raw. */
void relocation_update(const struct relocation *shared, struct range words);
/* Words being put together, to be installed at `place`. */
struct image {
    struct range rest;               /* yet to be filled */
    const elder_value *place;        /* of the first of those */
    size_t raw;                      /* how many of them are the rest of an object's raw part */
    const struct incoming *incoming; /* or null: hears of the slots that refer into candidates which
                                        have yet to move */
};

/* Gathers and updates `count` live words, from `from` on, in one pass. */
void relocation_build(const struct relocation *shared, const elder_value *from, size_t count,
                      struct image *image);
/* Updates the live slots of one window where they are. */
void relocation_update_window(const elder_heap *heap, const struct relocation *relocation,
                              const struct window *window);
void relocation_update_slot(const struct relocation *relocation, elder_value *slot);
/* And the owners' slots. */
void relocation_update_roots(elder_heap *heap, const struct relocation *relocation);

/* With the world stopped, once the window has been placed: its pinned object stays. */
void relocation_keep(const elder_heap *heap, const struct relocation *relocation,
                     elder_value *object);

/* Where an object of a moving window goes, or null if it is dead. */
elder_value *relocation_survivor(const struct relocation *relocation, elder_value *object);

static inline struct move *relocation_move(const struct relocation *relocation,
                                           const elder_value *word)
{
    return &relocation->moves[window_index(&relocation->layout, word)];
}

ELDER_INLINE elder_value *move_destination(const struct move *move, size_t rank)
{
    return (elder_value *)(move->to[rank >= move->split] + rank * WORD);
}

#endif
