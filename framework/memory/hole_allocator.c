/* Allocating in the holes of one window, from the lowest up, as in Blackburn and McKinley's Immix.
   See hole_allocator.h. */
#include "framework/memory/hole_allocator.h"

#include "framework/base/prefetch.h"

#include <string.h>

enum {
    FETCHED_WORDS = 2048 /* at one go, so that the misses in the TLB overlap */
};

static bool is_hole(struct range run)
{
    return range_words(run) >= LEAST_HOLE_WORDS;
}

/* Prefetches the lines that have dead words; a byte of the bitmap stands for a line. A branch for
   each would be mispredicted, so a line with none is replaced by one that is already cached. */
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
    struct range run = {};
    run.end = from;
    allocator->skipped = nullptr;
    for (;;) {
        run = marks_next_dead(layout, allocator->bits, (struct range){run.end, top});
        if (is_hole(run) || run.first == top)
            break;
        if (allocator->skipped == nullptr)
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

struct range hole_allocator_advance(const struct memory *memory, struct hole_allocator *allocator,
                                    struct range buffer)
{
    const struct range hole = allocator->next;
    zero(buffer);
    for (struct range run = {.end = allocator->skipped};
         run.end != nullptr && run.end < hole.first;) {
        run =
            marks_next_dead(&memory->layout, allocator->bits, (struct range){run.end, hole.first});
        zero(run);
    }
    allocator->wasted += range_words(buffer);
    allocator->left -= range_words(hole);
    find_next(&memory->layout, allocator, hole.end);
    return hole;
}

size_t hole_allocator_begin(struct memory *memory, struct hole_allocator *allocator,
                            struct holes *source, bool preparing, struct range *hole)
{
    struct window *const window = holes_take(source, preparing);
    if (window == nullptr)
        return 0;
    window->being_filled = true;
    /* From here on, the window cannot be parsed through the buffer. */
    crossings_update(&memory->crossings, window);
    elder_value *const first = window->filled != nullptr ? window->filled : window->start;
    *allocator = (struct hole_allocator){
        .window = window,
        .source = source,
        .bits = window->filled != nullptr ? memory->marks.previous : memory->marks.bits,
        .withdrawals = source->withdrawals,
        .fetched = first,
        .published = first,
        .left = window->holes / WORD,
    };
    find_next(&memory->layout, allocator, first);
    assert(hole_allocator_has_more(allocator));
    *hole = hole_allocator_advance(memory, allocator, (struct range){first, first});
    return window->holes;
}

void hole_allocator_publish(struct memory *memory, struct hole_allocator *allocator,
                            elder_value *cursor)
{
    CHECK_GUARDED(&memory->space);
    const struct range passed = {allocator->published, cursor};
    allocator->published = cursor;
    marks_fill(&memory->marks, allocator->window, passed);
    crossings_note(&memory->crossings, passed.first, passed, 0);
}

size_t hole_allocator_end(struct memory *memory, struct hole_allocator *allocator,
                          struct range buffer)
{
    struct window *const window = allocator->window;
    const size_t used =
        window->holes - (allocator->left + allocator->wasted + range_words(buffer)) * WORD;
    zero(buffer);
    /* If nothing fitted this hole, it is not offered again: the same request would retake it. */
    if (used == 0)
        buffer.first = buffer.end;
    hole_allocator_publish(memory, allocator, buffer.first);
    crossings_note(&memory->crossings, buffer.first, buffer, 0);
    allocator->window = nullptr;
    window->being_filled = false;
    holes_return(allocator->source, window,
                 (allocator->left + (is_hole(buffer) ? range_words(buffer) : 0)) * WORD,
                 allocator->withdrawals);
    return used;
}
