/* Refilling a mutator's TLAB, from the nursery or from holes. See tlab_refill.h. */
#include "framework/collection/tlab_refill.h"

#include "framework/collection/driver.h"
#include "framework/runtime/parking.h"

enum {
    /* Bytes. A cycle is paced by the TLAB, so they are small; but threads that take turns with the
       lock want few turns, and windows of their own. */
    TLAB_BYTES = 32 << 10,
    LARGEST_TLAB = 256 << 10,
    SMALLEST_TLAB = 512,    /* for a thread that seldom fills one before the next pause */
    LEAST_TLABS = 8,        /* for each running thread, in an allowance */
    MOST_HOLES_PASSED = 64, /* for one request, when there is no other room */
};

void tlab_spend(elder_mutator *mutator, size_t bytes, size_t price)
{
    mutator->granted = bytes;
    driver_spend(mutator->heap, price);
    stat_add(&mutator->heap->statistics, ELDER_STAT_ALLOCATED_BYTES, bytes);
}

static bool fits(const elder_mutator *mutator, size_t words)
{
    return range_words(tlab_of(mutator)) >= words;
}

static bool has_several_mutators(const elder_heap *heap)
{
    return heap->mutators->next != NULL;
}

static size_t usual_tlab_bytes(const elder_heap *heap)
{
    return min_size(TLAB_BYTES, heap->memory.space.window_bytes / 4);
}

/* Among others, a thread that allocates little would leave most of its TLAB unused. */
static size_t appetite_of(const elder_mutator *mutator)
{
    return mutator->heap->parking->attached == 1 ? LARGEST_TLAB
                                                 : max_size(mutator->appetite, SMALLEST_TLAB);
}

static size_t tlab_bytes(const elder_mutator *mutator)
{
    const elder_heap *const heap = mutator->heap;
    size_t bytes = usual_tlab_bytes(heap);
    if (has_several_mutators(heap) && !heap_is_cycling(heap))
        bytes = clamp_size(driver_granted(heap) / LEAST_TLABS / heap->safepoint.running, bytes,
                           LARGEST_TLAB);
    return min_size(bytes, appetite_of(mutator));
}

/* Takes between `least` and `most` words of the youngest window, of the nursery or the tenured;
 * none if there is no room. */
static struct range take_from_nursery(elder_mutator *mutator, size_t least, size_t most)
{
    elder_heap *const heap = mutator->heap;
    struct space *const space = &heap->memory.space;
    struct generation *const nursery = &heap->memory.generations[0];
    const taker who = has_several_mutators(heap) ? (taker)mutator : ANY_TAKER;
    struct queue *const queue = heap->memory.tenures ? &heap->memory.tenured : &nursery->windows;
    if (queue_words_left(space, queue) < least &&
        (heap->memory.tenures ? queue_extend(space, queue, STAMP_OLD, who)
                              : generation_extend(space, nursery, who)) == NULL)
        return (struct range){0};
    const size_t words = min_size(max_size(least, most), queue_words_left(space, queue));
    elder_value *const first = queue->last->top;
    queue->last->top += words;
    tlab_spend(mutator, words * WORD, words * WORD);
    return (struct range){first, first + words};
}

static bool refill_from_nursery(elder_mutator *mutator, size_t words)
{
    const struct range tlab = take_from_nursery(mutator, words, tlab_bytes(mutator) / WORD);
    if (tlab.first != NULL)
        tlab_set(mutator, tlab);
    return tlab.first != NULL;
}

static bool refill_from_holes(elder_mutator *mutator, bool young)
{
    elder_heap *const heap = mutator->heap;
    struct range hole;
    const size_t bytes = young ? hole_allocator_begin(&heap->memory, &mutator->holes,
                                                      &heap->memory.young_holes, false, &hole)
                               : heap_take_holes(heap, &mutator->holes, &hole);
    if (bytes == 0)
        return false;
    tlab_set(mutator, hole);
    tlab_spend(mutator, bytes, bytes);
    return true;
}

static bool move_to_next_hole(elder_mutator *mutator)
{
    if (!hole_allocator_has_more(&mutator->holes))
        return false;
    tlab_set(mutator,
             hole_allocator_advance(&mutator->heap->memory, &mutator->holes, tlab_of(mutator)));
    return true;
}

/* A hole may be too small for the request. Holes are taken by the window, so they are for threads
 * with an appetite. They also serve, unasked, when there is no other room. */
static bool refill(elder_mutator *mutator, size_t words)
{
    const elder_heap *const heap = mutator->heap;
    RELAXED_STORE(&mutator->head.limit, 0);
    if (move_to_next_hole(mutator))
        return true;
    if (mutator->tlab_end != heap->memory.layout.base)
        mutator->appetite = min_size(2 * appetite_of(mutator), LARGEST_TLAB);
    tlab_retire(mutator);
    const bool is_hungry = appetite_of(mutator) >= usual_tlab_bytes(heap);
    return (is_hungry && heap->memory.holes.for_mutators && refill_from_holes(mutator, false)) ||
           (is_hungry && refill_from_holes(mutator, true)) || refill_from_nursery(mutator, words) ||
           refill_from_holes(mutator, true) || refill_from_holes(mutator, false);
}

/* With no other room, wasting a few holes is better than a collection. */
static bool find_hole(elder_mutator *mutator, size_t words)
{
    for (size_t passed = 0; !fits(mutator, words); passed++) {
        if (passed == MOST_HOLES_PASSED || !refill(mutator, words))
            return false;
    }
    return true;
}

elder_value *tlab_take(elder_mutator *mutator, size_t words, bool passed_a_hole)
{
    elder_heap *const heap = mutator->heap;
    CHECK_LOCKED(heap);
    const bool keeps_hole = passed_a_hole && mutator->holes.window != NULL;
    if (!fits(mutator, words) && !keeps_hole && !refill(mutator, words))
        return NULL;
    /* A hole that is too small for this object is kept for smaller ones. */
    elder_value *first =
        fits(mutator, words) ? NULL : take_from_nursery(mutator, words, words).first;
    if (first == NULL) {
        if (!find_hole(mutator, words))
            return NULL;
        first = mutator->head.cursor;
        mutator->head.cursor += words;
    }
    RELAXED_STORE(&heap->memory.largest_small, max_size(heap->memory.largest_small, words * WORD));
    /* Stress counts every allocation, so none may be inline. */
    if (heap->settings.debug.stress == 0)
        RELAXED_STORE(&mutator->head.limit, (uintptr_t)mutator->tlab_end);
    return first;
}

/* Another thread that clears the limit meanwhile must not be overruled. */
bool tlab_pass_hole(elder_mutator *mutator)
{
    uintptr_t limit = RELAXED_LOAD(&mutator->head.limit);
    if (limit == 0 || mutator->blocking || !move_to_next_hole(mutator))
        return false;
    (void)__atomic_compare_exchange_n(&mutator->head.limit, &limit, (uintptr_t)mutator->tlab_end,
                                      false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return true;
}
