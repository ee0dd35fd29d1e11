#include "framework/holes.h"

#include "framework/heap.h"
#include "framework/prefetch.h"

#include <string.h>

enum {
    LEAST_HOLE_WORDS = 8, /* a smaller one costs more to find than to fill */
    LEAST_FRACTION = 16,  /* of a window, for it to be offered */
    FETCHED_WORDS = 2048, /* at one go, so that the misses in the TLB overlap */
};

bool holes_init(elder_heap *heap)
{
    heap->holes.offered = space_table(&heap->space, sizeof *heap->holes.offered, TABLE_KEPT);
    return heap->holes.offered != NULL;
}

/* The next run of dead words; an empty one at the range's end if there is none. */
ELDER_INLINE struct range next_dead(const struct layout *layout, const uint64_t *bits,
                                    struct range range)
{
    const size_t end = word_index(layout, range.end);
    const size_t first = bitmap_find(bits, word_index(layout, range.first), end, false);
    return (struct range){layout->base + first, layout->base + bitmap_find(bits, first, end, true)};
}

static bool is_hole(struct range run)
{
    return range_words(run) >= LEAST_HOLE_WORDS;
}

static bool is_worth_offering(const elder_heap *heap, size_t bytes)
{
    return bytes >= heap->space.window_bytes / LEAST_FRACTION;
}

size_t holes_survey(const elder_heap *heap, const struct window *window)
{
    if (!RELAXED_LOAD(&heap->holes.surveys) || window->live == 0)
        return 0;
    const size_t dead = (size_t)(window->judged - window->start) - window->live;
    if (!is_worth_offering(heap, dead * WORD))
        return 0;
    /* A window whose dead words lie in many small runs is better compacted. */
    size_t wasted = 0;
    for (struct range run = {.end = window->start};
         run.end < window->judged && wasted <= dead / 4;) {
        run = next_dead(&heap->layout, heap->marks.bits, (struct range){run.end, window->judged});
        wasted += is_hole(run) ? 0 : range_words(run);
    }
    return wasted <= dead / 4 ? (dead - wasted) * WORD : 0;
}

void holes_want(elder_heap *heap, bool wanted)
{
    const struct settings *const settings = &heap->settings;
    /* A scheme that protects memory would trap on every page. */
    wanted = wanted && settings->generation_count > 1 &&
             settings->generations[settings->generation_count - 1].collect == ELDER_COMPACTED &&
             heap->parts.barrier->expose == NULL;
    RELAXED_STORE(&heap->holes.wanted, wanted);
    if (wanted)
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

/* At the front if there is room, so that the list never outgrows the sweep's offers by more than
 * one. */
static void offer_again(elder_heap *heap, struct window *window, size_t bytes)
{
    struct holes *const holes = &heap->holes;
    holes_offer(heap, window, bytes);
    RELAXED_STORE(&holes->taken, holes->taken - bytes);
    if (holes->first != 0)
        holes->offered[--holes->first] = holes->offered[--holes->end];
}

void holes_withdraw(elder_heap *heap)
{
    heap->holes.first = heap->holes.end = 0;
    heap->holes.withdrawals++;
    RELAXED_STORE(&heap->holes.bytes, 0);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *if_spared(const elder_heap *heap, elder_value *object)
{
    return marks_spared(heap, object) ? object : NULL;
}

/* What is allocated before the snapshot must be traced, so a window that is ready for the marking
   waits for it. They are made ready from the oldest on. */
static struct window *take_window(elder_heap *heap)
{
    struct holes *const holes = &heap->holes;
    if (holes->first == holes->end)
        return NULL;
    if (cycle_phase(&heap->cycle) != CYCLE_PREPARING)
        return &heap->space.windows[holes->offered[holes->first++]];
    struct window *const youngest = &heap->space.windows[holes->offered[holes->end - 1]];
    if (youngest->filled != NULL)
        return NULL;
    holes->end--;
    return youngest;
}

/* A byte of the bitmap stands for a cache line. */
static void fetch_holes(elder_mutator *mutator)
{
    struct filling *const filling = &mutator->filling;
    const struct layout *const layout = &mutator->heap->layout;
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

/* Finds the hole after the present one, and starts to fetch it. */
ELDER_INLINE void look_ahead(elder_mutator *mutator)
{
    struct filling *const filling = &mutator->filling;
    elder_value *const top = filling->window->top;
    struct range run = {.end = mutator->chunk_end};
    filling->skipped = NULL;
    for (;;) {
        run = next_dead(&mutator->heap->layout, filling->bits, (struct range){run.end, top});
        if (is_hole(run) || run.first == top)
            break;
        if (filling->skipped == NULL)
            filling->skipped = run.first;
    }
    filling->next = run;
    if (filling->fetched < run.first + FETCHED_WORDS / 2)
        fetch_holes(mutator);
}

static void zero(struct range range)
{
    memset(range.first, 0, range_words(range) * WORD);
}

bool holes_advance(elder_mutator *mutator)
{
    struct filling *const filling = &mutator->filling;
    const struct range hole = filling->next;
    if (hole.first == hole.end)
        return false;
    zero((struct range){mutator->head.cursor, mutator->chunk_end});
    for (struct range run = {.end = filling->skipped}; run.end != NULL && run.end < hole.first;) {
        run = next_dead(&mutator->heap->layout, filling->bits, (struct range){run.end, hole.first});
        zero(run);
    }
    filling->wasted += (size_t)(mutator->chunk_end - mutator->head.cursor);
    filling->left -= range_words(hole);
    mutator->head.cursor = hole.first;
    mutator->chunk_end = hole.end;
    look_ahead(mutator);
    return true;
}

size_t holes_take(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    struct holes *const holes = &heap->holes;
    struct window *const window = take_window(heap);
    if (window == NULL)
        return 0;
    const size_t bytes = window->holes;
    window->filling = true;
    holes->fillers++;
    RELAXED_STORE(&holes->bytes, holes->bytes - bytes);
    RELAXED_STORE(&holes->taken, holes->taken + bytes);

    /* A dead object's hash must not be found in the middle of a new one. */
    (void)pthread_mutex_lock(&heap->identity.lock);
    identity_rekey(heap, window, if_spared);
    (void)pthread_mutex_unlock(&heap->identity.lock);

    mutator->filling = (struct filling){
        .window = window,
        .bits = window->filled != NULL ? heap->marks.previous : heap->marks.bits,
        .withdrawals = holes->withdrawals,
        .fetched = window->start,
        .left = bytes / WORD,
    };
    mutator->head.cursor = mutator->chunk_end =
        window->filled != NULL ? window->filled : window->start;
    look_ahead(mutator);
    (void)holes_advance(mutator);
    return bytes;
}

size_t holes_leave(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    struct holes *const holes = &heap->holes;
    const struct filling filling = mutator->filling;
    struct window *const window = filling.window;
    const struct range rest = {mutator->head.cursor, mutator->chunk_end};
    zero(rest);
    marks_fill(heap, window, rest.first);
    window->crossed = window->start;
    crossings_update(heap, window);

    const size_t unused = (filling.left + filling.wasted + range_words(rest)) * WORD;
    stat_add(&heap->statistics, ELDER_STAT_PRETENURED_BYTES, window->holes - unused);
    mutator->filling.window = NULL;
    window->filling = false;
    window->holes = 0;
    holes->fillers--;
    const size_t left = (filling.left + (is_hole(rest) ? range_words(rest) : 0)) * WORD;
    if (filling.withdrawals == holes->withdrawals && is_worth_offering(heap, left))
        offer_again(heap, window, left);
    return unused;
}
