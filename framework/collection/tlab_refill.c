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

void tlabs_follow_plan(elder_mutator *mutator)
{
    CHECK_LOCKED(mutator->heap);
    if (mutator->class_changes == mutator->heap->memory.classes.changes)
        return;
    tlabs_retire(mutator);
    mutator_adopt_classes(mutator);
}

static bool fits(const struct tlab *tlab, size_t words)
{
    return range_words(tlab_rest(tlab)) >= words;
}

static bool is_apart(const elder_mutator *mutator, const struct tlab *tlab)
{
    return tlab != mutator->tlabs;
}

static bool has_several_mutators(const elder_heap *heap)
{
    return heap->mutators->next != nullptr;
}

static size_t usual_tlab_bytes(const elder_heap *heap)
{
    return min_size(TLAB_BYTES, heap->memory.space.window_bytes / 4);
}

/* Among other TLABs, one that is little used would be left mostly empty. */
static size_t appetite_of(const elder_mutator *mutator, const struct tlab *tlab)
{
    return mutator->heap->parking->attached == 1 && mutator->tlab_count == 1
               ? LARGEST_TLAB
               : max_size(tlab->appetite, SMALLEST_TLAB);
}

static size_t tlab_bytes(const elder_mutator *mutator, const struct tlab *tlab)
{
    const elder_heap *const heap = mutator->heap;
    size_t bytes = usual_tlab_bytes(heap);
    if (has_several_mutators(heap) && !heap_is_cycling(heap))
        bytes = clamp_size(driver_granted(heap) / LEAST_TLABS / heap->safepoint.running, bytes,
                           LARGEST_TLAB);
    return min_size(bytes, appetite_of(mutator, tlab));
}

/* Takes between `least` and `most` words of the youngest window, of the nursery or the tenured;
 * none if there is no room. */
static struct range take_new(elder_mutator *mutator, const struct tlab *tlab, size_t least,
                             size_t most)
{
    elder_heap *const heap = mutator->heap;
    struct space *const space = &heap->memory.space;
    struct generation *const nursery = &heap->memory.generations[0];
    const taker who = has_several_mutators(heap) ? (taker)mutator : ANY_TAKER;
    const bool is_old = heap->memory.tenures || is_apart(mutator, tlab);
    struct queue *const queue = is_old ? &heap->memory.tenured : &nursery->windows;
    if (queue_words_left(space, queue) < least &&
        (is_old ? queue_extend(space, queue, STAMP_OLD, who)
                : generation_extend(space, nursery, who)) == nullptr)
        return (struct range){};
    memory_note_stamp(&heap->memory, heap_stamp_of(heap, queue->last->start));
    const size_t words = min_size(max_size(least, most), queue_words_left(space, queue));
    elder_value *const first = queue->last->top;
    queue->last->top += words;
    tlab_spend(mutator, words * WORD, words * WORD);
    return (struct range){first, first + words};
}

static bool refill_anew(elder_mutator *mutator, struct tlab *tlab, size_t words)
{
    const struct range taken = take_new(mutator, tlab, words, tlab_bytes(mutator, tlab) / WORD);
    if (taken.first != nullptr)
        tlab_set(tlab, taken);
    return taken.first != nullptr;
}

static bool refill_from_holes(elder_mutator *mutator, struct tlab *tlab, bool young)
{
    elder_heap *const heap = mutator->heap;
    struct range hole;
    const size_t bytes = young ? hole_allocator_begin(&heap->memory, &tlab->holes,
                                                      &heap->memory.young_holes, false, &hole)
                               : heap_take_holes(heap, &tlab->holes, &hole);
    if (bytes == 0)
        return false;
    tlab_set(tlab, hole);
    tlab_spend(mutator, bytes, bytes);
    return true;
}

static bool move_to_next_hole(elder_mutator *mutator, struct tlab *tlab)
{
    if (!hole_allocator_has_more(&tlab->holes))
        return false;
    tlab_read(mutator, tlab);
    tlab_set(tlab, hole_allocator_advance(&mutator->heap->memory, &tlab->holes, tlab_rest(tlab)));
    return true;
}

/* A hole may be too small for the request. Holes are taken by the window, so they are for TLABs
 * with an appetite. They also serve, unasked, when there is no other room. */
static bool refill(elder_mutator *mutator, struct tlab *tlab, size_t words)
{
    const elder_heap *const heap = mutator->heap;
    RELAXED_STORE(&tlab->buffer->limit, 0);
    if (move_to_next_hole(mutator, tlab))
        return true;
    if (tlab->end != heap->memory.layout.base)
        tlab->appetite = min_size(2 * appetite_of(mutator, tlab), LARGEST_TLAB);
    tlab_retire(mutator, tlab);
    const bool is_hungry = appetite_of(mutator, tlab) >= usual_tlab_bytes(heap);
    const bool pretenures = heap->memory.holes.for_mutators || is_apart(mutator, tlab);
    return (is_hungry && pretenures && refill_from_holes(mutator, tlab, false)) ||
           (is_hungry && !is_apart(mutator, tlab) && refill_from_holes(mutator, tlab, true)) ||
           refill_anew(mutator, tlab, words) || refill_from_holes(mutator, tlab, true) ||
           refill_from_holes(mutator, tlab, false);
}

/* With no other room, wasting a few holes is better than a collection. */
static bool find_hole(elder_mutator *mutator, struct tlab *tlab, size_t words)
{
    for (size_t passed = 0; !fits(tlab, words); passed++) {
        if (passed == MOST_HOLES_PASSED || !refill(mutator, tlab, words))
            return false;
    }
    return true;
}

elder_value *tlab_take(elder_mutator *mutator, struct tlab *tlab, size_t words, bool passed_a_hole)
{
    elder_heap *const heap = mutator->heap;
    CHECK_LOCKED(heap);
    const bool keeps_hole = passed_a_hole && tlab->holes.window != nullptr;
    if (!fits(tlab, words) && !keeps_hole && !refill(mutator, tlab, words))
        return nullptr;
    /* A hole that is too small for this object is kept for smaller ones. */
    elder_value *first = fits(tlab, words) ? nullptr : take_new(mutator, tlab, words, words).first;
    if (first == nullptr) {
        if (!find_hole(mutator, tlab, words))
            return nullptr;
        first = tlab->buffer->cursor;
        tlab->buffer->cursor += words;
    }
    RELAXED_STORE(&heap->memory.largest_small, max_size(heap->memory.largest_small, words * WORD));
    /* Stress counts every allocation, so none may be inline. And it must not blame a blocking
       thread for touching its TLAB as it is parked. */
    if (heap->stress == nullptr)
        RELAXED_STORE(&tlab->buffer->limit, (uintptr_t)tlab->end);
    else if (tlab->end != heap->memory.layout.base)
        (void)guards_lift(&heap->memory.guards,
                          window_objects(heap_window_of(heap, tlab->end - 1)));
    return first;
}

/* Another thread that clears the limit meanwhile must not be overruled. */
bool tlab_pass_hole(elder_mutator *mutator, struct tlab *tlab)
{
    uintptr_t limit = RELAXED_LOAD(&tlab->buffer->limit);
    if (limit == 0 || mutator->blocking || !move_to_next_hole(mutator, tlab))
        return false;
    (void)__atomic_compare_exchange_n(&tlab->buffer->limit, &limit, (uintptr_t)tlab->end, false,
                                      __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return true;
}
