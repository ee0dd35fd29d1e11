/* Allocation's slow path: a new TLAB for a small object, windows of its own for a large one, and
   all that must happen when there is no room. An object's header is written before its thread's
   next safepoint, so no collection sees it half made. */
#include "framework/base/error.h"
#include "framework/collection/assist.h"
#include "framework/collection/background.h"
#include "framework/collection/collect.h"
#include "framework/collection/cycle.h"
#include "framework/collection/driver.h"
#include "framework/runtime/reclaim.h"
#include "framework/runtime/tlab.h"

#include <string.h>

enum {
    /* Bytes. A cycle is paced by the TLAB, so they are small; but threads that take turns with the
       lock want few turns, and windows of their own. */
    TLAB_BYTES = 32 << 10,
    LARGEST_TLAB = 256 << 10,
    LEAST_TLABS = 8,        /* for each running thread, in an allowance */
    MOST_HOLES_PASSED = 64, /* for one request, when there is no other room */
    INLINE_WORDS = ELDER_INLINE_SLOTS + 1 + ELDER_INLINE_BYTES / WORD,
};

struct request {
    elder_mutator *mutator;
    unsigned kind;
    size_t slots, bytes, words;
    bool pinned;
    bool passed_a_hole; /* one request wastes no more than one */
    /* The answer: the caller zeroes `stale`, outside the lock, and then writes the header. */
    elder_value *object, header;
    struct range stale;
};

/* `price` is what the bytes take of the allowance. */
static void spend_at(elder_mutator *mutator, size_t bytes, size_t price)
{
    elder_heap *const heap = mutator->heap;
    mutator->granted = bytes;
    driver_spend(heap, price);
    stat_add(&heap->statistics, ELDER_STAT_ALLOCATED_BYTES, bytes);
}

static void spend(elder_mutator *mutator, size_t bytes)
{
    spend_at(mutator, bytes, bytes);
}

static void bump(struct request *request, elder_value **cursor)
{
    request->object = *cursor + request->slots;
    request->stale = (struct range){*cursor, *cursor + request->words};
    *cursor += request->words;
}

static elder_object *initialise(const struct request *request)
{
    memset(request->stale.first, 0, range_words(request->stale) * WORD);
    *request->object = request->header;
    return (elder_object *)request->object;
}

static bool fits_tlab(const struct request *request)
{
    const elder_mutator *const mutator = request->mutator;
    return (size_t)(mutator->tlab_end - mutator->head.cursor) >= request->words;
}

static bool has_several_mutators(const elder_heap *heap)
{
    return heap->mutators->next != NULL;
}

static bool nursery_has(const struct request *request)
{
    elder_heap *const heap = request->mutator->heap;
    struct generation *const nursery = &heap->memory.generations[0];
    const taker who = has_several_mutators(heap) ? (taker)request->mutator : ANY_TAKER;
    return queue_words_left(&heap->memory.space, &nursery->windows) >= request->words ||
           generation_extend(&heap->memory.space, nursery, who) != NULL;
}

static size_t tlab_bytes(const elder_heap *heap)
{
    const size_t least = min_size(TLAB_BYTES, heap->memory.space.window_bytes / 4);
    if (!has_several_mutators(heap) || heap_is_cycling(heap))
        return least;
    return clamp_size(driver_granted(heap) / LEAST_TLABS / heap->safepoint.running, least,
                      LARGEST_TLAB);
}

static bool renew_from_nursery(elder_heap *heap, const struct request *request)
{
    if (!nursery_has(request))
        return false;
    const struct queue *const nursery = &heap->memory.generations[0].windows;
    const size_t words = min_size(max_size(tlab_bytes(heap) / WORD, request->words),
                                  queue_words_left(&heap->memory.space, nursery));
    request->mutator->head.cursor = nursery->last->top;
    request->mutator->tlab_end = nursery->last->top += words;
    spend(request->mutator, words * WORD);
    return true;
}

static bool renew_from_holes(elder_mutator *mutator)
{
    struct range hole;
    const size_t bytes = reclaim_holes(mutator->heap, &mutator->holes, &hole);
    if (bytes == 0)
        return false;
    tlab_set(mutator, hole);
    spend(mutator, bytes);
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

/* Holes also serve, unasked, when there is no other room. */
static bool renew_tlab(elder_heap *heap, const struct request *request)
{
    elder_mutator *const mutator = request->mutator;
    RELAXED_STORE(&mutator->head.limit, 0);
    if (move_to_next_hole(mutator))
        return true;
    tlab_retire(mutator);
    return (heap->memory.holes.for_mutators && renew_from_holes(mutator)) ||
           renew_from_nursery(heap, request) || renew_from_holes(mutator);
}

/* With no other room, wasting a few holes is better than a collection. */
static bool find_hole(elder_heap *heap, const struct request *request)
{
    for (size_t passed = 0; !fits_tlab(request); passed++) {
        if (passed == MOST_HOLES_PASSED || !renew_tlab(heap, request))
            return false;
    }
    return true;
}

static bool take_tlab(elder_heap *heap, struct request *request)
{
    elder_mutator *const mutator = request->mutator;
    if (!fits_tlab(request) && !(request->passed_a_hole && mutator->holes.window != NULL) &&
        !renew_tlab(heap, request))
        return false;
    if (!fits_tlab(request) && nursery_has(request)) {
        /* Too large for this hole, which is kept for smaller objects. */
        bump(request, &heap->memory.generations[0].windows.last->top);
        spend(mutator, request->words * WORD);
    } else if (find_hole(heap, request)) {
        bump(request, &mutator->head.cursor);
    } else {
        return false;
    }
    RELAXED_STORE(&heap->memory.largest_small,
                  max_size(heap->memory.largest_small, request->words * WORD));
    /* Stress counts every allocation, so none may be inline. */
    if (heap->settings.debug.stress == 0)
        RELAXED_STORE(&mutator->head.limit, (uintptr_t)mutator->tlab_end);
    return true;
}

static bool take_pinned(elder_heap *heap, struct request *request)
{
    struct queue *const queue =
        &heap->memory.unmoved[request->slots != 0 ? UNMOVED_SLOTS : UNMOVED_RAW];
    if (queue_words_left(&heap->memory.space, queue) < request->words &&
        queue_extend(&heap->memory.space, queue, STAMP_OLD, ANY_TAKER) == NULL)
        return false;
    queue->last->immovable = true;
    bump(request, &queue->last->top);
    spend(request->mutator, request->words * WORD);
    return true;
}

static struct queue *large_queue(elder_heap *heap, const struct request *request)
{
    if (request->pinned && request->slots != 0)
        return &heap->memory.unmoved[UNMOVED_LARGE_SLOTS];
    const bool young = heap->parts.rules.large->is_born_young(&heap->settings, request->slots);
    return young && !settings_whole_heap(&heap->settings) ? &heap->memory.young_large
                                                          : &heap->memory.unmoved[UNMOVED_LARGE];
}

static enum zone large_zone(const elder_heap *heap, const struct request *request)
{
    const struct concurrent_compactor *const compactor = heap->parts.concurrent_compactor;
    return compactor != NULL && request->slots != 0 && !request->pinned
               ? compactor->constraints.array_zone
               : ZONE_COMMON;
}

static bool take_large(elder_heap *heap, struct request *request)
{
    const enum zone zone = large_zone(heap, request);
    struct window *const window =
        large_new(&heap->memory.large, request->slots, request->bytes, zone, &request->stale);
    if (window == NULL)
        return false;
    memory_enqueue_large(&heap->memory, window, large_queue(heap, request));
    request->object = window->object;
    const size_t bytes = large_footprint(&heap->memory.large, window);
    spend_at(request->mutator, bytes,
             heap->parts.rules.large->price(driver_view(heap), heap->memory.space.used,
                                            driver_granted(heap), bytes));
    return true;
}

static bool take(elder_heap *heap, struct request *request)
{
    if (request->header & ELDER_HEADER_LARGE)
        return take_large(heap, request);
    return request->pinned ? take_pinned(heap, request) : take_tlab(heap, request);
}

/* The lock is held from the end of each collection to the next try, so no other thread can take
   the room that it made. */
static bool take_or_collect(elder_heap *heap, struct request *request)
{
    const size_t bytes = request->words * WORD;
    driver_set_exact(heap, false);
    collect_if_due(heap, bytes);
    if (take(heap, request))
        return true;
    if (heap_is_cycling(heap))
        stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
    cycle_hold(heap);
    bool taken = false;
    while (!taken && (heap_is_cycling(heap) || background_is_faulting(heap))) {
        assist_once(heap);
        taken = take(heap, request);
    }
    if (!taken && !driver_is_exact(heap)) {
        collect_as_planned(heap, ELDER_OCCASION_NO_ROOM, bytes);
        taken = take(heap, request);
    }
    if (!taken && !driver_is_exact(heap)) {
        collect_exactly(heap);
        taken = take(heap, request);
    }
    cycle_release(heap);
    return taken;
}

static elder_object *try_allocate(struct request *request)
{
    elder_heap *const heap = request->mutator->heap;
    if (request->words > heap->memory.space.capacity / WORD)
        return NULL;
    assist_as_paced(request->mutator, max_size(request->mutator->granted, request->words * WORD));
    heap_lock(heap);
    safepoint_yield(&heap->safepoint);
    background_fault_ahead(heap);
    const bool taken = take_or_collect(heap, request);
    heap_unlock(heap);
    return taken ? initialise(request) : NULL;
}

/* Leaves `words` above any capacity if the sizes cannot be described. */
static void measure(const elder_heap *heap, struct request *request)
{
    request->words = SIZE_MAX / WORD;
    if (request->slots > UINT32_MAX || request->bytes > MAX_HEAP)
        return;
    request->words = request->slots + 1 + divide_up(request->bytes, WORD);
    request->header = heap->memory.layout.header_tag;
    if (request->words * WORD > heap->settings.large.threshold)
        request->header |=
            elder_header_fields(request->kind, request->slots, 0) | ELDER_HEADER_LARGE;
    else
        request->header |= elder_header_fields(request->kind, request->slots, request->bytes);
}

/* Without the lock, unless a stop is asked for. Another thread that clears the limit meanwhile must
   not be overruled. */
static bool pass_hole(elder_mutator *mutator)
{
    uintptr_t limit = RELAXED_LOAD(&mutator->head.limit);
    if (limit == 0 || !move_to_next_hole(mutator))
        return false;
    (void)__atomic_compare_exchange_n(&mutator->head.limit, &limit, (uintptr_t)mutator->tlab_end,
                                      false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return true;
}

/* The words of an object that may be taken from a TLAB without the lock, or else 0. */
static size_t unlocked_words(const elder_heap *heap, unsigned kind, size_t slots, size_t bytes)
{
    const size_t largest = RELAXED_LOAD(&heap->memory.largest_small);
    if (kind > ELDER_MAX_KIND || (slots | bytes) >= MAX_HEAP)
        return 0;
    const size_t words = slots + 1 + (bytes + WORD - 1) / WORD;
    return words * WORD <= largest ? words : 0;
}

/* As elder_try_alloc, for any small object. */
static elder_object *try_tlab(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes,
                              size_t words)
{
    struct elder_mutator_head *const head = &mutator->head;
    elder_value *const first = head->cursor;
    if ((uintptr_t)(first + words) > RELAXED_LOAD(&head->limit))
        return NULL;
    head->cursor += words;
    if (words <= INLINE_WORDS)
        elder_zero_around(first + slots, slots, words - slots - 1);
    else
        memset(first, 0, words * WORD);
    first[slots] = head->header_tag | elder_header_fields(kind, slots, bytes);
    return (elder_object *)(first + slots);
}

static elder_object *allocate(struct request *request)
{
    elder_mutator *const mutator = request->mutator;
    elder_heap *const heap = mutator->heap;
    if (request->kind > ELDER_MAX_KIND) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "kind %u is above %d", request->kind,
                   ELDER_MAX_KIND);
        return NULL;
    }
    measure(heap, request);
    if (!mutator_may(mutator, "allocate"))
        return NULL;
    elder_object *object = try_allocate(request);
    if (object == NULL && heap->embedder.out_of_memory != NULL &&
        heap->embedder.out_of_memory(heap->embedder.context, mutator, request->words * WORD))
        object = try_allocate(request);
    if (object == NULL)
        (void)fail(thread_error(), ELDER_ERROR_MEMORY,
                   "out of memory: no room for %zu slots and %zu bytes; heap.max is %zu bytes",
                   request->slots, request->bytes, heap->settings.heap.max);
    return object;
}

elder_object *elder_alloc_slow(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes)
{
    /* Most calls need no lock: they are for the next hole, or too large for the inline path. */
    const size_t words = unlocked_words(mutator->heap, kind, slots, bytes);
    const bool passed = range_words(tlab_of(mutator)) < words && pass_hole(mutator);
    elder_object *const object = words != 0 ? try_tlab(mutator, kind, slots, bytes, words) : NULL;
    return object != NULL ? object
                          : allocate(&(struct request){.mutator = mutator,
                                                       .kind = kind,
                                                       .slots = slots,
                                                       .bytes = bytes,
                                                       .passed_a_hole = passed});
}

elder_object *elder_alloc_pinned(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes)
{
    return allocate(&(struct request){
        .mutator = mutator, .kind = kind, .slots = slots, .bytes = bytes, .pinned = true});
}
