#include "framework/memory/holes.h"

#include "framework/runtime/heap.h"

enum {
    LEAST_FRACTION = 16 /* of a window, for it to be offered */
};

bool holes_init(elder_heap *heap)
{
    heap->holes.offered = space_table(&heap->space, sizeof *heap->holes.offered, TABLE_KEPT);
    return heap->holes.offered != NULL;
}

static bool is_worth_offering(const elder_heap *heap, size_t bytes)
{
    return bytes >= heap->space.window_bytes / LEAST_FRACTION;
}

/* The dead words of a block, among a window's first `words`. */
ELDER_INLINE uint64_t dead_in(const uint64_t *bits, size_t block, size_t words)
{
    const size_t first = block * BLOCK_WORDS;
    return first < words ? ~RELAXED_LOAD(&bits[block]) & bitmap_mask(first, words) : 0;
}

/* A block at a time: finds the words that begin a run of LEAST_HOLE_WORDS dead ones, and widens
   those back into the runs. */
static size_t count_hole_words(const uint64_t *bits, size_t words)
{
    __extension__ typedef unsigned __int128 two_blocks;
    size_t count = 0;
    uint64_t carried = 0;
    uint64_t dead = dead_in(bits, 0, words);
    for (size_t block = 0; block * BLOCK_WORDS < words; block++) {
        const uint64_t next = dead_in(bits, block + 1, words);
        two_blocks runs = (two_blocks)next << BLOCK_WORDS | dead;
#pragma GCC unroll 3
        for (unsigned shift = 1; shift < LEAST_HOLE_WORDS; shift *= 2)
            runs &= runs >> shift;
        runs = (uint64_t)runs;
#pragma GCC unroll 3
        for (unsigned shift = 1; shift < LEAST_HOLE_WORDS; shift *= 2)
            runs |= runs << shift;
        count += count_bits((uint64_t)runs | carried);
        carried = (uint64_t)(runs >> BLOCK_WORDS);
        dead = next;
    }
    return count;
}

size_t holes_survey(const elder_heap *heap, const struct window *window)
{
    if (!RELAXED_LOAD(&heap->holes.surveys) || window->live == 0)
        return 0;
    const size_t words = (size_t)(window->tams - window->start);
    const size_t dead = words - window->live;
    if (!is_worth_offering(heap, dead * WORD))
        return 0;
    const size_t usable = count_hole_words(
        heap->marks.bits + word_index(&heap->layout, window->start) / BLOCK_WORDS, words);
    /* A window whose dead words lie in many small runs is better compacted. */
    return dead - usable <= dead / 4 ? usable * WORD : 0;
}

void holes_want(elder_heap *heap, bool for_mutators, bool for_survivors)
{
    RELAXED_STORE(&heap->holes.for_mutators, for_mutators);
    RELAXED_STORE(&heap->holes.for_survivors, for_survivors);
    if (holes_are_wanted(&heap->holes))
        RELAXED_STORE(&heap->holes.surveys, true);
}

void holes_offer(elder_heap *heap, struct window *window, size_t bytes)
{
    struct holes *const holes = &heap->holes;
    window->holes = bytes;
    if (bytes == 0)
        return;
    holes->offered[holes->end++] = (uint32_t)space_index(&heap->space, window);
    RELAXED_STORE(&holes->bytes, holes->bytes + bytes);
}

void holes_withdraw(elder_heap *heap)
{
    heap->holes.first = heap->holes.end = 0;
    heap->holes.withdrawals++;
    RELAXED_STORE(&heap->holes.bytes, 0);
}

/* What is put in a window before the snapshot must be traced, so one that is ready for the marking
   waits for it. They are made ready from the oldest on. */
struct window *holes_take(elder_heap *heap)
{
    struct holes *const holes = &heap->holes;
    if (holes->first == holes->end)
        return NULL;
    const bool preparing = cycle_phase(&heap->cycle) == ELDER_PHASE_PREPARING;
    struct window *const window =
        &heap->space.windows[holes->offered[preparing ? holes->end - 1 : holes->first]];
    if (!preparing)
        holes->first++;
    else if (window->filled == NULL)
        holes->end--;
    else
        return NULL;
    RELAXED_STORE(&holes->bytes, holes->bytes - window->holes);
    RELAXED_STORE(&holes->taken, holes->taken + window->holes);
    return window;
}

void holes_return(elder_heap *heap, struct window *window, size_t bytes, uint64_t withdrawals)
{
    struct holes *const holes = &heap->holes;
    window->holes = 0;
    if (withdrawals != holes->withdrawals || !is_worth_offering(heap, bytes))
        return;
    holes_offer(heap, window, bytes);
    RELAXED_STORE(&holes->taken, holes->taken - bytes);
    /* To the front if there is room, so that the list outgrows the sweep's offers by one at most.
     */
    if (holes->first != 0)
        holes->offered[--holes->first] = holes->offered[--holes->end];
}
