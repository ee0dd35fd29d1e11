/* Allocation's slow path: TLABs of the youngest window for small objects, windows of their own
   for large ones, and all that must happen when there is no room. */
#include "framework/base/error.h"
#include "framework/collection/collect.h"
#include "framework/collection/pacing.h"
#include "framework/runtime/heap.h"

#include <string.h>

enum {
    TLAB_BYTES = 32 << 10,
    LARGEST_TLAB = 256 << 10,
    LEAST_TLABS = 8, /* for each running thread, in an allowance */
    /* With large.age "auto", an object with more slots than this is born old. */
    MOST_YOUNG_SLOTS = 128 << 10,
    LARGE_DISCOUNT = 8,
    MOST_HOLES_PASSED = 64,
    LEAST_EXTERNAL_GROWTH = 16 << 20,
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
    heap->driver.exact = false;
    heap->driver.allowance = excess(heap->driver.allowance, price);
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
    struct generation *const nursery = &heap->generations[0];
    const taker who = has_several_mutators(heap) ? (taker)request->mutator : ANY_TAKER;
    return queue_words_left(heap, &nursery->windows) >= request->words ||
           generation_extend(heap, nursery, who) != NULL;
}

/* Threads that take turns with the lock want few turns, and windows of their own. But a cycle is
   paced by the TLAB. */
static size_t tlab_bytes(const elder_heap *heap)
{
    const size_t least = min_size(TLAB_BYTES, heap->space.window_bytes / 4);
    if (!has_several_mutators(heap) || cycle_is_active(&heap->cycle))
        return least;
    return clamp_size(heap->driver.granted / LEAST_TLABS / heap->safepoint.running, least,
                      LARGEST_TLAB);
}

static bool renew_from_nursery(elder_heap *heap, const struct request *request)
{
    if (!nursery_has(request))
        return false;
    const struct queue *const nursery = &heap->generations[0].windows;
    const size_t words = min_size(max_size(tlab_bytes(heap) / WORD, request->words),
                                  queue_words_left(heap, nursery));
    request->mutator->head.cursor = nursery->last->top;
    request->mutator->tlab_end = nursery->last->top += words;
    spend(request->mutator, words * WORD);
    return true;
}

static bool renew_from_holes(elder_mutator *mutator)
{
    struct range hole;
    const size_t bytes = hole_allocator_begin(mutator->heap, &mutator->holes, &hole);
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
    tlab_set(mutator, hole_allocator_advance(mutator->heap, &mutator->holes, tlab_of(mutator)));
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
    return (heap->holes.for_mutators && renew_from_holes(mutator)) ||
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
        bump(request, &heap->generations[0].windows.last->top);
        spend(mutator, request->words * WORD);
    } else if (find_hole(heap, request)) {
        bump(request, &mutator->head.cursor);
    } else {
        return false;
    }
    RELAXED_STORE(&heap->largest_small, max_size(heap->largest_small, request->words * WORD));
    /* Stress counts every allocation, so none may be inline. */
    if (heap->settings.debug.stress == 0)
        RELAXED_STORE(&mutator->head.limit, (uintptr_t)mutator->tlab_end);
    return true;
}

static bool take_pinned(elder_heap *heap, struct request *request)
{
    struct queue *const queue = &heap->unmoved[request->slots != 0 ? UNMOVED_SLOTS : UNMOVED_RAW];
    if (queue_words_left(heap, queue) < request->words &&
        queue_extend(heap, queue, STAMP_OLD, ANY_TAKER) == NULL)
        return false;
    bump(request, &queue->last->top);
    spend(request->mutator, request->words * WORD);
    return true;
}

static struct queue *large_queue(elder_heap *heap, const struct request *request)
{
    if (request->pinned && request->slots != 0)
        return &heap->unmoved[UNMOVED_LARGE_SLOTS];
    const enum large_age age = heap->settings.large.age;
    const bool young =
        age == LARGE_YOUNG || (age == LARGE_AUTO && request->slots <= MOST_YOUNG_SLOTS);
    return young && !settings_whole_heap(&heap->settings) ? &heap->young_large
                                                          : &heap->unmoved[UNMOVED_LARGE];
}

static bool take_large(elder_heap *heap, struct request *request)
{
    const enum zone zone = request->slots != 0 && !request->pinned ? ZONE_ARRAYS : ZONE_COMMON;
    struct window *const window =
        large_new(heap, request->slots, request->bytes, zone, &request->stale);
    if (window == NULL)
        return false;
    large_enqueue(heap, window, large_queue(heap, request));
    request->object = window->object;
    const size_t bytes = large_footprint(heap, window);
    /* An allowance that is sized for a pause is for what may need copying. */
    const bool discounted =
        heap->settings.pause_target_ns != 0 &&
        heap->space.used + 2 * LARGE_DISCOUNT * heap->driver.granted < heap->driver.view.limit;
    spend_at(request->mutator, bytes, discounted ? bytes / LARGE_DISCOUNT : bytes);
    return true;
}

static bool take(elder_heap *heap, struct request *request)
{
    if (request->header & ELDER_HEADER_LARGE)
        return take_large(heap, request);
    return request->pinned ? take_pinned(heap, request) : take_tlab(heap, request);
}

static void collect_if_due(elder_heap *heap, size_t bytes)
{
    struct driver *const driver = &heap->driver;
    const uint64_t stress = heap->settings.debug.stress;
    if (stress != 0 && ++driver->allocations % stress == 0)
        collect_young(heap);
    if (driver->external_due) {
        driver->external_due = false;
        collect_as_planned(heap, ELDER_OCCASION_EXTERNAL, bytes);
    } else if (driver->allowance < bytes) {
        collect_as_planned(heap, ELDER_OCCASION_ALLOWANCE, bytes);
    }
}

/* The lock is held from the end of each collection to the next try, so no other thread can take
   the room that it made. */
static bool take_or_collect(elder_heap *heap, struct request *request)
{
    const size_t bytes = request->words * WORD;
    heap->driver.exact = false;
    collect_if_due(heap, bytes);
    if (take(heap, request))
        return true;
    if (cycle_is_active(&heap->cycle))
        stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
    cycle_hold(heap);
    bool taken = false;
    while (!taken && (cycle_is_active(&heap->cycle) || heap->background.faulting.count != 0)) {
        cycle_assist(heap);
        taken = take(heap, request);
    }
    if (!taken && !heap->driver.exact) {
        collect_as_planned(heap, ELDER_OCCASION_NO_ROOM, bytes);
        taken = take(heap, request);
    }
    if (!taken && !heap->driver.exact) {
        collect_exactly(heap);
        taken = take(heap, request);
    }
    cycle_release(heap);
    return taken;
}

static elder_object *try_allocate(struct request *request)
{
    elder_heap *const heap = request->mutator->heap;
    if (request->words > heap->space.capacity / WORD)
        return NULL;
    pacing_help(request->mutator, max_size(request->mutator->granted, request->words * WORD));
    heap_lock(heap);
    safepoint_yield(heap);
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
    request->header = heap->layout.header_tag;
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

/* Without the lock, when no stop is asked for: small objects too big for the inline path. */
static elder_object *try_tlab(const elder_heap *heap, struct request *request)
{
    struct elder_mutator_head *const head = &request->mutator->head;
    if (request->pinned || request->words * WORD > RELAXED_LOAD(&heap->largest_small))
        return NULL;
    if (!request->passed_a_hole && !fits_tlab(request))
        request->passed_a_hole = pass_hole(request->mutator);
    if ((uintptr_t)(head->cursor + request->words) > RELAXED_LOAD(&head->limit))
        return NULL;
    bump(request, &head->cursor);
    return initialise(request);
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
    elder_object *object = try_tlab(heap, request);
    if (object != NULL || !mutator_may(mutator, "allocate"))
        return object;
    object = try_allocate(request);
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
    /* While holes are filled, most calls are for the next one. */
    const bool passed = slots <= ELDER_INLINE_SLOTS && bytes <= ELDER_INLINE_BYTES &&
                        range_words(tlab_of(mutator)) <= slots + divide_up(bytes, WORD) &&
                        pass_hole(mutator);
    elder_object *const object = passed ? elder_try_alloc(mutator, kind, slots, bytes) : NULL;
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

void elder_add_external(elder_heap *heap, ptrdiff_t bytes)
{
    struct driver *const driver = &heap->driver;
    heap_lock(heap);
    const size_t before = stat_get(&heap->statistics, ELDER_STAT_EXTERNAL_BYTES);
    const size_t after = bytes < 0 ? excess(before, -(size_t)bytes)
                                   : before + min_size((size_t)bytes, SIZE_MAX - before);
    stat_set(&heap->statistics, ELDER_STAT_EXTERNAL_BYTES, after);
    driver->external_floor = min_size(driver->external_floor, after);
    /* Growth in proportion to what is live keeps the cost of tracing for each byte constant. */
    const size_t growth = after - driver->external_floor;
    if (growth > max_size(driver->view.live + driver->external_floor / 2, LEAST_EXTERNAL_GROWTH)) {
        driver->external_floor = after;
        driver->external_due = true;
        FOR_EACH_MUTATOR (mutator, heap)
            RELAXED_STORE(&mutator->head.limit, 0);
    }
    heap_unlock(heap);
}
