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
static void fetch_holes(const struct layout *layout, struct hole_allocator *allocator)
{
    const size_t first =
        max_size(word_index(layout, allocator->fetched), word_index(layout, allocator->next.first));
    const size_t end = min_size(first + FETCHED_WORDS, word_index(layout, allocator->window->top));
    for (size_t block = first / BLOCK_WORDS; block * BLOCK_WORDS < end; block++) {
        const uint64_t dead = ~RELAXED_LOAD(&allocator->bits[block]);
        const uintptr_t base = (uintptr_t)(layout->base + block * BLOCK_WORDS);
#pragma GCC unroll 8
        for (size_t word = 0; word < BLOCK_WORDS; word += LINE_WORDS)
            prefetch_to_write((uint8_t)(dead >> word) != 0 ? base + word * WORD
                                                           : (uintptr_t)allocator);
    }
    allocator->fetched = layout->base + end;
}

ELDER_INLINE void find_next(const struct layout *layout, struct hole_allocator *allocator,
                            elder_value *from)
{
    elder_value *const top = allocator->window->top;
    struct range run = {0};
    run.end = from;
    allocator->skipped = NULL;
    for (;;) {
        run = next_dead(layout, allocator->bits, (struct range){run.end, top});
        if (is_hole(run) || run.first == top)
            break;
        if (allocator->skipped == NULL)
            allocator->skipped = run.first;
    }
    allocator->next = run;
    if (allocator->fetched - run.first < FETCHED_WORDS / 2 && allocator->fetched != top)
        fetch_holes(layout, allocator);
}

static void zero(struct range range)
{
    if (range.first != range.end)
        memset(range.first, 0, range_words(range) * WORD);
}

struct range hole_allocator_advance(const elder_heap *heap, struct hole_allocator *allocator,
                                    struct range tlab)
{
    const struct range hole = allocator->next;
    zero(tlab);
    for (struct range run = {.end = allocator->skipped}; run.end != NULL && run.end < hole.first;) {
        run = next_dead(&heap->layout, allocator->bits, (struct range){run.end, hole.first});
        zero(run);
    }
    allocator->wasted += range_words(tlab);
    allocator->left -= range_words(hole);
    find_next(&heap->layout, allocator, hole.end);
    return hole;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *if_spared(const elder_heap *heap, elder_value *object)
{
    return marks_spared(heap, object) ? object : NULL;
}

size_t hole_allocator_begin(elder_heap *heap, struct hole_allocator *allocator, struct range *tlab)
{
    struct window *const window = holes_take(heap);
    if (window == NULL)
        return 0;
    window->being_filled = true;
    /* A dead object's hash must not be found in the middle of a new one. */
    (void)pthread_mutex_lock(&heap->identity.lock);
    identity_rekey(heap, window, if_spared);
    (void)pthread_mutex_unlock(&heap->identity.lock);
    /* From here on, the window cannot be parsed through the TLAB. */
    crossings_update(heap, window);
    elder_value *const first = window->filled != NULL ? window->filled : window->start;
    *allocator = (struct hole_allocator){
        .window = window,
        .bits = window->filled != NULL ? heap->marks.previous : heap->marks.bits,
        .withdrawals = heap->holes.withdrawals,
        .fetched = first,
        .published = first,
        .left = window->holes / WORD,
    };
    find_next(&heap->layout, allocator, first);
    assert(hole_allocator_has_more(allocator));
    *tlab = hole_allocator_advance(heap, allocator, (struct range){first, first});
    return window->holes;
}

void hole_allocator_publish(elder_heap *heap, struct hole_allocator *allocator, elder_value *cursor)
{
    const struct range passed = {allocator->published, cursor};
    allocator->published = cursor;
    marks_fill(heap, allocator->window, passed);
    crossings_note(heap, passed.first, passed, 0);
}

size_t hole_allocator_end(elder_heap *heap, struct hole_allocator *allocator, struct range tlab)
{
    struct window *const window = allocator->window;
    const size_t used =
        window->holes - (allocator->left + allocator->wasted + range_words(tlab)) * WORD;
    zero(tlab);
    /* A hole that was of no use is given up, or its taker could come back to it for ever. */
    if (used == 0)
        tlab.first = tlab.end;
    hole_allocator_publish(heap, allocator, tlab.first);
    crossings_note(heap, tlab.first, tlab, 0);
    allocator->window = NULL;
    window->being_filled = false;
    holes_return(heap, window, (allocator->left + (is_hole(tlab) ? range_words(tlab) : 0)) * WORD,
                 allocator->withdrawals);
    return used;
}
