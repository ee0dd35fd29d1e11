#include "framework/memory/hole_allocator.h"

#include "framework/base/prefetch.h"
#include "framework/runtime/heap.h"

#include <string.h>

enum {
    FETCHED_WORDS = 2048 /* at one go, so that the misses in the TLB overlap */
};

/* The next run of dead words; an empty one at the range's end if there is none. */
ELDER_INLINE struct range next_dead(const struct layout *layout, const uint64_t *bits,
                                    struct range range)
{
    range.first = marks_find(layout, bits, range, false);
    return (struct range){range.first, marks_find(layout, bits, range, true)};
}

static bool is_hole(struct range run)
{
    return range_words(run) >= LEAST_HOLE_WORDS;
}

/* A byte of the bitmap stands for a cache line. Without a branch for each, which would be
   mispredicted: a line that has no dead word gives way to one that is in the cache. */
static void fetch_holes(const struct layout *layout, struct filling *filling)
{
    const size_t first =
        max_size(word_index(layout, filling->fetched), word_index(layout, filling->next.first));
    const size_t end = min_size(first + FETCHED_WORDS, word_index(layout, filling->window->top));
    for (size_t block = first / BLOCK_WORDS; block * BLOCK_WORDS < end; block++) {
        const uint64_t dead = ~RELAXED_LOAD(&filling->bits[block]);
        const uintptr_t base = (uintptr_t)(layout->base + block * BLOCK_WORDS);
#pragma GCC unroll 8
        for (size_t word = 0; word < BLOCK_WORDS; word += LINE_WORDS)
            prefetch_to_write((uint8_t)(dead >> word) != 0 ? base + word * WORD
                                                           : (uintptr_t)filling);
    }
    filling->fetched = layout->base + end;
}

ELDER_INLINE void find_next(const struct layout *layout, struct filling *filling, elder_value *from)
{
    elder_value *const top = filling->window->top;
    struct range run = {0};
    run.end = from;
    filling->skipped = NULL;
    for (;;) {
        run = next_dead(layout, filling->bits, (struct range){run.end, top});
        if (is_hole(run) || run.first == top)
            break;
        if (filling->skipped == NULL)
            filling->skipped = run.first;
    }
    filling->next = run;
    if (filling->fetched - run.first < FETCHED_WORDS / 2 && filling->fetched != top)
        fetch_holes(layout, filling);
}

static void zero(struct range range)
{
    if (range.first != range.end)
        memset(range.first, 0, range_words(range) * WORD);
}

struct range filling_advance(const elder_heap *heap, struct filling *filling, struct range chunk)
{
    const struct range hole = filling->next;
    zero(chunk);
    for (struct range run = {.end = filling->skipped}; run.end != NULL && run.end < hole.first;) {
        run = next_dead(&heap->layout, filling->bits, (struct range){run.end, hole.first});
        zero(run);
    }
    filling->wasted += range_words(chunk);
    filling->left -= range_words(hole);
    find_next(&heap->layout, filling, hole.end);
    return hole;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *if_spared(const elder_heap *heap, elder_value *object)
{
    return marks_spared(heap, object) ? object : NULL;
}

size_t filling_begin(elder_heap *heap, struct filling *filling, struct range *chunk)
{
    struct window *const window = holes_take(heap);
    if (window == NULL)
        return 0;
    window->filling = true;
    /* A dead object's hash must not be found in the middle of a new one. */
    (void)pthread_mutex_lock(&heap->identity.lock);
    identity_rekey(heap, window, if_spared);
    (void)pthread_mutex_unlock(&heap->identity.lock);
    /* From here on, the window cannot be parsed through the chunk. */
    crossings_update(heap, window);
    elder_value *const first = window->filled != NULL ? window->filled : window->start;
    *filling = (struct filling){
        .window = window,
        .bits = window->filled != NULL ? heap->marks.previous : heap->marks.bits,
        .withdrawals = heap->holes.withdrawals,
        .fetched = first,
        .settled = first,
        .left = window->holes / WORD,
    };
    find_next(&heap->layout, filling, first);
    assert(filling_has_more(filling));
    *chunk = filling_advance(heap, filling, (struct range){first, first});
    return window->holes;
}

void filling_settle(elder_heap *heap, struct filling *filling, elder_value *cursor)
{
    const struct range passed = {filling->settled, cursor};
    filling->settled = cursor;
    marks_fill(heap, filling->window, passed);
    crossings_note(heap, passed.first, passed, 0);
}

size_t filling_end(elder_heap *heap, struct filling *filling, struct range chunk)
{
    struct window *const window = filling->window;
    const size_t used =
        window->holes - (filling->left + filling->wasted + range_words(chunk)) * WORD;
    zero(chunk);
    /* A hole that was of no use is given up, or its taker could come back to it for ever. */
    if (used == 0)
        chunk.first = chunk.end;
    filling_settle(heap, filling, chunk.first);
    crossings_note(heap, chunk.first, chunk, 0);
    filling->window = NULL;
    window->filling = false;
    holes_return(heap, window, (filling->left + (is_hole(chunk) ? range_words(chunk) : 0)) * WORD,
                 filling->withdrawals);
    return used;
}
