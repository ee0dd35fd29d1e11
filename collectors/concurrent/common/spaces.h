/* From-space and to-space.
 *
 * The sources are the sparsest windows that the room allows to be copied, or all. They stay in the
 * generation's queue until they are freed. The targets have room for all that is live in them,
 * however it is shared out, and join the generation at the end. What is in neither stays where it
 * is: large objects, windows with pins, and whatever has been allocated since the marking began. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COMMON_SPACES_H
#define ELDER_COLLECTORS_CONCURRENT_COMMON_SPACES_H

#include "framework/runtime/heap.h"

/* What a collector wants beside the targets that it is sure to need. */
struct extras {
    bool for_threads; /* a target for each, as far as there is room */
    bool for_versions;
};

struct spaces {
    uint8_t *from;       /* by window: not 0 in from-space; atomic */
    uint32_t *positions; /* by window: its place among the sources, or among the targets */
    struct window **sources, **targets;
    size_t source_count, target_count;
    size_t spare_targets; /* that may be left partly filled */
    size_t scratch_count; /* the last sources, which begin empty: see multi_version.c */
    size_t scratch_taken; /* atomic */
    /* A collector that frees its sources early may select again, for another flip. */
    size_t batch, batch_target; /* the positions at which the last selection began */
    size_t live;                /* words in its sources */
    size_t flipped;             /* sources, as of the last flip */

    /* Selecting takes two passes. The first counts. */
    bool is_counted;
    struct window *cursor;
    size_t wanted, densities;           /* how many classes, from the sparsest; and how many fit */
    size_t by_density[ELDER_DENSITIES]; /* live words */
    size_t most_targets;
    size_t promised; /* words: those of the sparser classes, and those taken of the densest */

    size_t earmark;       /* that the heap should have again afterwards */
    size_t freed, joined; /* of the sources and of the targets */
};

bool spaces_init(struct spaces *spaces, struct space *space);

/* The rest are serial steps, or in a stop. Those that return a bool are false once they are done.
 */

void spaces_begin(elder_heap *heap, struct spaces *spaces, struct compaction_order order);
/* Begins another selection, which takes the targets from that position on. */
void spaces_begin_again(elder_heap *heap, struct spaces *spaces, size_t target);
bool spaces_select_some(elder_heap *heap, struct spaces *spaces, struct extras extras);
/* At a flip. A source in which the program has pinned something is withdrawn from from-space. */
void spaces_flip(const elder_heap *heap, struct spaces *spaces);
/* Gives back a source's pages, and keeps its addresses. */
void spaces_discard(elder_heap *heap, const struct spaces *spaces, struct window *source);
/* Once nothing refers into from-space, and no thread is in a barrier. */
bool spaces_end_some(elder_heap *heap, struct spaces *spaces);

ELDER_INLINE bool spaces_has(const struct spaces *spaces, const struct layout *layout, size_t index)
{
    return index < layout->words && RELAXED_LOAD(&spaces->from[index >> layout->window_bits]) != 0;
}

static inline bool spaces_is_source(const struct spaces *spaces, const struct space *space,
                                    const struct window *window)
{
    return RELAXED_LOAD(&spaces->from[space_index(space, window)]) != 0;
}

/* For any thread; null if none is left. */
static inline struct window *spaces_take_scratch(struct spaces *spaces)
{
    if (RELAXED_LOAD(&spaces->scratch_taken) >= spaces->scratch_count)
        return nullptr;
    const size_t taken = __atomic_add_fetch(&spaces->scratch_taken, 1, __ATOMIC_RELAXED);
    return taken <= spaces->scratch_count ? spaces->sources[spaces->source_count - taken] : nullptr;
}

#endif
