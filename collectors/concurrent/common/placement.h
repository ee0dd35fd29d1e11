/* Every live word's place in to-space, worked out beforehand from the marks, as in the Compressor.
 * It is the forwarding table of the collectors that leave from-space as it is. The sources are
 * copied in order, a block of the marks at a time. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COMMON_PLACEMENT_H
#define ELDER_COLLECTORS_CONCURRENT_COMMON_PLACEMENT_H

#include "collectors/concurrent/common/migration.h"

/* What is known of a block of from-space: any of these. Atomic. */
enum block_flag {
    BLOCK_LOCKED = 1,
    BLOCK_COPIED = 2, /* for a collector that copies it once */
    BLOCK_LOGGED = 4, /* these two for one that replicates: see replicas.h */
    BLOCK_TAKEN = 8,
};

/* Of a source. Places count words through the targets. */
struct source_place {
    size_t first;
    size_t split, skipped; /* its live words from that one on go that much further */
    uint8_t flags;         /* BLOCK_COPIED if all its blocks are; the others if any may be */
    bool is_rekeyed;       /* with the hashes' lock */
};

struct placement {
    struct source_place *places; /* by position */
    uint32_t *offsets;           /* by block: the live words before it in its source */
    uint8_t *flags;              /* by block */
    size_t end;                  /* the place after the last */
    size_t helped, remapped;     /* sources and targets that have been claimed; atomic */
    /* The steps': */
    size_t cursor;        /* for placement_for_each; 0 between stages */
    size_t rounds, taken; /* for replicas.h */
};

bool placement_init(elder_heap *heap);
/* A stage's step, before the flip. */
enum outcome placement_place(elder_heap *heap);
/* For a step: passes `act` the next source of the last selection, and ends the stage after the
 * last. */
enum outcome placement_for_each(elder_heap *heap, void (*act)(elder_heap *heap, size_t position));
/* A stage's step after the flip. It moves the hashes, and makes a gap of a withdrawn source's
 * place. */
enum outcome placement_settle(elder_heap *heap);
/* Shared work, once all is copied and settled: heals the targets, and what stays. */
size_t placement_remap(elder_heap *heap, struct copy_space *own);

/* ---- For any running thread, once all is placed ---- */

/* Of any live word in from-space. */
elder_value *placement_of(const elder_heap *heap, const elder_value *word);
/* The reverse, of a word of the heap. Null if it is not in to-space. */
elder_value *placement_origin(const elder_heap *heap, const elder_value *word);
/* A forwarder, for when all has been copied. */
elder_value *placement_forward(elder_heap *heap, struct copy_space *own, elder_value *object);

ELDER_INLINE size_t block_of(const elder_heap *heap, const elder_value *word)
{
    return word_index(&heap->memory.layout, word) / BLOCK_WORDS;
}

/* A source's blocks, [first, end). */
struct blocks {
    size_t first, end;
};

static inline struct blocks blocks_of(const elder_heap *heap, const struct window *source)
{
    return (struct blocks){block_of(heap, source->start), block_of(heap, source->top - 1) + 1};
}

static inline struct source_place *place_of(const elder_heap *heap, const elder_value *word)
{
    const struct migration *const migration = heap->migration;
    const size_t window = window_index(&heap->memory.layout, word);
    return &migration->placement->places[migration->spaces.positions[window]];
}

void placement_lock(const elder_heap *heap, size_t block);
void placement_unlock(const elder_heap *heap, size_t block);
/* With its lock. Copies its live words as they are, and returns how many. */
size_t placement_copy(const elder_heap *heap, size_t block);

/* With the hashes' lock, after the flip. */
void placement_rekey_into(elder_heap *heap, const struct window *target);

#endif
