/* The mutation log, and its replay. See replicas.h. */
#include "collectors/concurrent/common/replicas.h"

enum {
    BLOCKS_IN_A_FLIP = 1024, /* take some tenths of a millisecond */
    /* A program may change blocks as fast as they are copied. The flip then has to do the rest. */
    MOST_ROUNDS = 8,
};

/* A flag that is seen set is taken later, and so before a handshake that this thread has yet to
 * answer. The block's comes first, since a round looks only at the blocks of a source that has one.
 */
/* NOLINTNEXTLINE(readability-non-const-parameter): the builtin writes it. */
static void set_logged(uint8_t *flags)
{
    if (!(__atomic_load_n(flags, __ATOMIC_SEQ_CST) & BLOCK_LOGGED))
        (void)__atomic_fetch_or(flags, BLOCK_LOGGED, __ATOMIC_SEQ_CST);
}

static void log_words(const elder_heap *heap, const elder_value *first, const elder_value *last)
{
    for (size_t block = block_of(heap, first); block <= block_of(heap, last); block++)
        set_logged(&heap->migration->placement->flags[block]);
    set_logged(&place_of(heap, first)->flags);
}

void replicas_log_slot(const elder_heap *heap, const elder_value *slot)
{
    if (is_in_from_space(heap, slot))
        log_words(heap, slot, slot);
}

elder_value *replicas_log_object(elder_mutator *mutator, elder_value *object)
{
    if (is_in_from_space(mutator->heap, object))
        log_words(mutator->heap, object, small_extent(object).end - 1);
    return object;
}

/* Clears those flags, and returns whether any was set. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the builtin writes it. */
static bool clear(uint8_t *flags, unsigned which)
{
    return __atomic_load_n(flags, __ATOMIC_SEQ_CST) & which &&
           __atomic_fetch_and(flags, (uint8_t)~which, __ATOMIC_SEQ_CST) & which;
}

static void copy_flagged(elder_heap *heap, size_t position, unsigned which, bool all)
{
    struct placement *const placement = heap->migration->placement;
    if (!clear(&placement->places[position].flags, which) && !all)
        return;
    const struct blocks blocks = blocks_of(heap, heap->migration->spaces.sources[position]);
    size_t words = 0;
    for (size_t block = blocks.first; block < blocks.end; block++) {
        if (!clear(&placement->flags[block], which) &&
            (!all || heap->memory.marks.bits[block] == 0))
            continue;
        placement_lock(heap, block);
        words += placement_copy(heap, block);
        placement_unlock(heap, block);
    }
    heap->migration->work += words * WORD;
    stat_add(&heap->statistics, ELDER_STAT_MOVED_BYTES, words * WORD);
}

static void replay(elder_heap *heap, size_t position)
{
    copy_flagged(heap, position, BLOCK_TAKEN, heap->migration->placement->rounds == 0);
}

enum outcome replicas_replay(elder_heap *heap)
{
    heap->migration->placement->taken = 0;
    return placement_for_each(heap, replay);
}

static bool take(uint8_t *flags)
{
    if (!clear(flags, BLOCK_LOGGED))
        return false;
    (void)__atomic_fetch_or(flags, BLOCK_TAKEN, __ATOMIC_RELAXED);
    return true;
}

static void take_from(elder_heap *heap, size_t position)
{
    struct placement *const placement = heap->migration->placement;
    if (!take(&placement->places[position].flags))
        return;
    const struct blocks blocks = blocks_of(heap, heap->migration->spaces.sources[position]);
    for (size_t block = blocks.first; block < blocks.end; block++)
        placement->taken += take(&placement->flags[block]);
}

enum outcome replicas_take_log(elder_heap *heap)
{
    struct placement *const placement = heap->migration->placement;
    if (placement_for_each(heap, take_from) == STAGE_GOES_ON)
        return STAGE_GOES_ON;
    return ++placement->rounds < MOST_ROUNDS && placement->taken > BLOCKS_IN_A_FLIP
               ? STAGE_GOES_BACK
               : STAGE_ENDS;
}

enum outcome replicas_catch_up(elder_heap *heap)
{
    for (size_t position = 0; position < heap->migration->spaces.source_count; position++)
        copy_flagged(heap, position, BLOCK_TAKEN | BLOCK_LOGGED, false);
    return STAGE_ENDS;
}
