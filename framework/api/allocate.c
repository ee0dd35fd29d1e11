/* Allocation's slow path: a new TLAB for a small object, pages of its own for a large one, and
 * all that must happen when there is no room. No collection sees an object half made: it is
 * hidden, or its header is written before its thread's next safepoint. */
#include "framework/api/allocate.h"
#include "framework/api/reserve.h"
#include "framework/base/error.h"
#include "framework/collection/assist.h"
#include "framework/collection/background.h"
#include "framework/collection/collect.h"
#include "framework/collection/cycle.h"
#include "framework/collection/driver.h"
#include "framework/collection/stress.h"
#include "framework/collection/tlab_refill.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/write_barrier.h"

#include <string.h>

enum {
    INLINE_WORDS = ELDER_INLINE_SLOTS + 1 + ELDER_INLINE_BYTES / WORD,
    ZEROED_WORDS = (1 << 20) / WORD, /* between safepoints */
};

struct request {
    elder_mutator *mutator;
    unsigned kind;
    size_t slots, bytes, words;
    elder_value flags; /* for the header */
    enum elder_raw raw;
    bool by_shape; /* its caller knows the shapes' TLABs */
    bool pinned;
    enum alignment alignment; /* of one that is pinned */
    bool is_retry;            /* of one that has just failed, which the reserve is not for */
    bool passed_a_hole;       /* one request wastes no more than one */
    /* The answer. Unless it is made already, the caller zeroes `stale`, outside the lock, and then
       writes the header. */
    bool is_made;
    elder_value *object, header;
    struct range stale;
    struct large_object *hidden; /* a large one with too much to zero at one go */
};

static bool take_pinned(elder_heap *heap, struct request *request)
{
    request->object = memory_new_immovable(&heap->memory, request->header, request->alignment,
                                           heap_phase(heap) != ELDER_PHASE_PREPARING);
    request->is_made = request->object != nullptr;
    if (request->is_made)
        tlab_spend(request->mutator, request->words * WORD, request->words * WORD);
    return request->is_made;
}

ELDER_INLINE struct tlab *tlab_for(elder_mutator *mutator, unsigned kind, size_t slots,
                                   size_t bytes)
{
    return elder_is_inline(kind, slots, bytes)
               ? tlab_of_shape(mutator, elder_shape_of(kind, slots + 1 + divide_up(bytes, WORD)))
               : mutator->tlabs;
}

ELDER_INLINE struct tlab *tlab_of(const struct request *request)
{
    return request->by_shape
               ? tlab_for(request->mutator, request->kind, request->slots, request->bytes)
               : request->mutator->tlabs;
}

static void set_stale(struct request *request, struct range stale)
{
    request->stale = request->raw == ELDER_RAW_ZEROED
                         ? stale
                         : range_overlap(stale, (struct range){stale.first, request->object});
}

static bool take_small(struct request *request)
{
    if (request->by_shape)
        tlabs_follow_plan(request->mutator);
    elder_value *const first =
        tlab_take(request->mutator, tlab_of(request), request->words, request->passed_a_hole);
    if (first == nullptr)
        return false;
    request->object = first + request->slots;
    set_stale(request, (struct range){first, first + request->words});
    return true;
}

static bool is_born_young(const elder_heap *heap, const struct large_object *large)
{
    return large->arena != ARENA_PINNED_ARRAYS && !settings_remember_nothing(&heap->settings) &&
           heap->parts.rules.large->is_born_young(&heap->settings, range_words(large_slots(large)),
                                                  large_old_neighbours(&heap->memory.large, large));
}

static void enlist(elder_heap *heap, struct large_object *large)
{
    if (is_born_young(heap, large)) {
        large_make_young(&heap->memory.large, large);
        memory_note_stamp(&heap->memory, STAMP_YOUNGEST);
    }
    large_enlist(&heap->memory.large, large);
}

static void zero_hidden(const struct request *request)
{
    elder_heap *const heap = request->mutator->heap;
    for (struct range rest = request->stale; rest.first < rest.end; elder_poll(request->mutator)) {
        const size_t words = min_size(range_words(rest), ZEROED_WORDS);
        memset(rest.first, 0, words * WORD);
        rest.first += words;
    }
    /* Whoever builds a unit reads where its objects' slots are. */
    if (heap_may_trap(heap))
        heap->parts.concurrent_compactor->build_range(heap, request->hidden->run);
    heap_lock(heap);
    large_reveal(&heap->memory.large, request->hidden, request->slots);
    enlist(heap, request->hidden);
    heap_unlock(heap);
}

static void initialise(const struct request *request)
{
    if (request->hidden != nullptr)
        zero_hidden(request);
    else
        memset(request->stale.first, 0, range_words(request->stale) * WORD);
    *request->object = request->header;
}

static elder_object *hand_over(const struct request *request)
{
    if (!request->is_made)
        initialise(request);
    elder_value *const object = request->object;
    const struct tlab *const tlab = tlab_of(request);
    if (object < tlab->unread || object >= tlab->buffer->cursor)
        request->mutator->newest =
            (struct range){object - min_size(request->slots, ELDER_INLINE_SLOTS), object};
    return (elder_object *)object;
}

static bool take_large(elder_heap *heap, struct request *request)
{
    struct large_object *const large = large_new(&heap->memory.large, request->slots,
                                                 request->bytes, request->pinned, &request->stale);
    if (large == nullptr)
        return false;
    large->is_pinned = request->pinned;
    request->object = large->object;
    set_stale(request, request->stale);
    if (range_words(request->stale) > ZEROED_WORDS)
        large_hide(&heap->memory.large, request->hidden = large);
    else
        enlist(heap, large);
    const size_t bytes = large_bytes(large);
    tlab_spend(request->mutator, bytes,
               heap->parts.rules.large->price(driver_view(heap), heap->memory.space.used,
                                              driver_granted(heap), bytes));
    return true;
}

static bool take(elder_heap *heap, struct request *request)
{
    if (request->header & ELDER_HEADER_LARGE)
        return take_large(heap, request);
    return request->pinned ? take_pinned(heap, request) : take_small(request);
}

static bool take_from_reserve(elder_heap *heap, struct request *request)
{
    const size_t before = heap->reserve;
    while (!request->is_retry && reserve_draw(request->mutator)) {
        if (take(heap, request))
            return true;
    }
    reserve_return(heap, before - heap->reserve);
    return false;
}

/* The lock is held from the end of each collection to the next try, so no other thread can take
   the room that it made. */
static bool take_or_collect(elder_heap *heap, struct request *request)
{
    const size_t bytes = request->words * WORD;
    driver_set_exact(heap, false);
    collect_if_due(heap, bytes);
    if (heap->stress != nullptr)
        stress_at_safepoint(heap);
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
    if (!taken && (!driver_is_exact(heap) || heap->earmarked != 0)) {
        collect_exactly(heap);
        taken = take(heap, request);
    }
    taken = taken || take_from_reserve(heap, request);
    cycle_release(heap);
    return taken;
}

static elder_object *try_allocate(struct request *request)
{
    elder_heap *const heap = request->mutator->heap;
    if (request->words > heap->memory.space.capacity / WORD)
        return nullptr;
    write_barrier_read_newest(request->mutator);
    tlab_read(request->mutator, tlab_of(request)); /* here, so as not to hold the lock meanwhile */
    assist_as_paced(request->mutator, max_size(request->mutator->granted, request->words * WORD));
    heap_lock(heap);
    safepoint_yield(&heap->safepoint);
    mutator_answer(request->mutator);
    (void)hashes_charge(&heap->hashes, &heap->memory.space);
    const bool taken = take_or_collect(heap, request);
    if (taken && heap->settings.heap.reserve != 0)
        reserve_recover(request->mutator);
    background_attend(heap);
    heap_unlock(heap);
    return taken ? hand_over(request) : nullptr;
}

/* Leaves `words` above any capacity if the sizes cannot be described. */
static void measure(const elder_heap *heap, struct request *request)
{
    request->words = SIZE_MAX / WORD;
    if (request->slots > UINT32_MAX || request->bytes > MAX_HEAP)
        return;
    request->words = request->slots + 1 + divide_up(request->bytes, WORD);
    request->header = heap->memory.layout.header_tag | request->flags;
    const size_t padding = request->alignment != UNALIGNED;
    if ((request->words + padding) * WORD > heap->settings.large.threshold)
        request->header |=
            elder_header_fields(request->kind, request->slots, 0) | ELDER_HEADER_LARGE;
    else
        request->header |= elder_header_fields(request->kind, request->slots, request->bytes);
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
ELDER_INLINE elder_object *try_tlab(const struct request *request, const struct tlab *tlab,
                                    size_t words)
{
    elder_value *const first = tlab->buffer->cursor;
    if ((uintptr_t)(first + words) > RELAXED_LOAD(&tlab->buffer->limit))
        return nullptr;
    tlab->buffer->cursor += words;
    const size_t slots = request->slots;
    const size_t zeroed = request->raw == ELDER_RAW_ZEROED ? words : slots + 1;
    if (zeroed <= INLINE_WORDS)
        elder_zero_around(first + slots, slots, zeroed - slots - 1);
    else
        memset(first, 0, zeroed * WORD);
    first[slots] = request->mutator->head.header_tag |
                   elder_header_fields(request->kind, slots, request->bytes);
    return (elder_object *)(first + slots);
}

static elder_object *allocate(struct request *request)
{
    elder_mutator *const mutator = request->mutator;
    elder_heap *const heap = mutator->heap;
    if (request->kind > ELDER_MAX_KIND) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "kind %u is above %d", request->kind,
                   ELDER_MAX_KIND);
        return nullptr;
    }
    measure(heap, request);
    if (!mutator_may(mutator, "allocate"))
        return nullptr;
    if (heap->stress != nullptr)
        stress_look_at_errno(mutator);
    if (!NOTE_STACK(mutator))
        return nullptr;
    elder_object *object = try_allocate(request);
    if (object != nullptr)
        return object;
    mutator->has_run_out = request->is_retry = true;
    if (heap->embedder.out_of_memory != nullptr &&
        heap->embedder.out_of_memory(heap->embedder.context, mutator, request->words * WORD) &&
        NOTE_STACK(mutator))
        object = try_allocate(request);
    mutator->has_run_out = object == nullptr;
    if (object == nullptr)
        (void)fail(thread_error(), ELDER_ERROR_MEMORY,
                   "out of memory: no room for %zu slots and %zu bytes; heap.max is %zu bytes",
                   request->slots, request->bytes, heap->settings.heap.max);
    return object;
}

/* Most calls need no lock: they are for the next hole, or too large for the inline path. */
ELDER_INLINE elder_object *allocate_small_or_large(struct request request)
{
    elder_mutator *const mutator = request.mutator;
    struct tlab *const tlab = tlab_of(&request);
    const size_t words = unlocked_words(mutator->heap, request.kind, request.slots, request.bytes);
    const bool passed = range_words(tlab_rest(tlab)) < words && tlab_pass_hole(mutator, tlab);
    elder_object *const object = words != 0 ? try_tlab(&request, tlab, words) : nullptr;
    if (object != nullptr)
        return object;
    struct request locked = request;
    locked.passed_a_hole = passed;
    return allocate(&locked);
}

elder_object *elder_alloc_by_shape(elder_mutator *mutator, unsigned kind, size_t slots,
                                   size_t bytes, enum elder_raw raw)
{
    return allocate_small_or_large((struct request){.mutator = mutator,
                                                    .kind = kind,
                                                    .slots = slots,
                                                    .bytes = bytes,
                                                    .raw = raw,
                                                    .by_shape = true});
}

elder_object *elder_alloc_slow(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes)
{
    return allocate_small_or_large(
        (struct request){.mutator = mutator, .kind = kind, .slots = slots, .bytes = bytes});
}

elder_object *elder_alloc_pinned(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes)
{
    return allocate(&(struct request){
        .mutator = mutator, .kind = kind, .slots = slots, .bytes = bytes, .pinned = true});
}

/* A large object's run starts on a page, so only the count of its slots decides where its header
   lies. It gets one more if need be, and then loses it. */
elder_object *allocate_aligned(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes,
                               enum alignment alignment)
{
    struct request request = {.mutator = mutator,
                              .kind = kind,
                              .slots = slots,
                              .bytes = bytes,
                              .pinned = true,
                              .alignment = alignment};
    measure(mutator->heap, &request);
    if (!(request.header & ELDER_HEADER_LARGE) || alignment_at(1 + slots) == alignment)
        return allocate(&request);
    request.slots++;
    elder_object *const object = allocate(&request);
    return object != nullptr && elder_shrink(mutator, object, slots, bytes) ? object : nullptr;
}

elder_object *elder_alloc_aligned(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes)
{
    return allocate_aligned(mutator, kind, slots, bytes, ALIGNED_BYTES);
}

elder_object *elder_alloc_header_aligned(elder_mutator *mutator, unsigned kind, size_t slots,
                                         size_t bytes)
{
    return allocate_aligned(mutator, kind, slots, bytes, ALIGNED_HEADER);
}

elder_object *allocate_flagged(elder_mutator *mutator, unsigned kind, size_t bytes,
                               elder_value flags)
{
    return allocate(&(struct request){
        .mutator = mutator, .kind = kind, .bytes = bytes, .flags = flags, .pinned = true});
}
