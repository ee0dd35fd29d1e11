/* Marking with work packets (Ossia and others, "A Parallel, Incremental and Concurrent GC for
 * Servers"), by several threads in a pause or while the program runs.
 *
 * A thread takes a packet from the pool, traces from it for a bounded step, and puts back what is
 * left. So between steps all the work is in the pool, and marking is over when that is empty with
 * no packet out. */
#include "collectors/mark/markers.h"
#include "collectors/mark/tracing.h"
#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/collection/satb_roots.h"
#include "framework/runtime/heap.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/shading.h"

enum {
    PACKET = 128,
    PARALLEL_STEP = 1 << 20,

    FINISH_NS = 200000,      /* the most marking that the last pause takes on */
    FINISH_WORDS = 16 << 10, /* and the largest owner */
};

static void regrey_targets(struct grey_pool *pool, elder_value *object)
{
    const elder_heap *const heap = pool->heap;
    if (RELAXED_LOAD(object) & ELDER_HEADER_EPHEMERON ||
        !marks_reached(&heap->memory.marks, object))
        return;
    for (const elder_value *slot = first_slot(object); slot < object; slot++) {
        incoming_consider(&heap->memory.incoming, slot);
        const elder_value *const target = target_of(&heap->memory.layout, RELAXED_LOAD(slot));
        if (target != nullptr && !marks_reached(&heap->memory.marks, target))
            grey_put(pool, &(grey){(grey)target}, 1);
    }
}

static void regrey_large(struct grey_pool *pool, const struct window *window)
{
    const struct memory *const memory = &pool->heap->memory;
    const size_t page_words = (size_t)1 << memory->large.runs.page_bits;
    for (const elder_value *page = window->start; page < space_end(&memory->space, window);
         page += page_words) {
        if (RELAXED_LOAD(marks_of_large(&memory->marks, page)) == LARGE_MARKED)
            regrey_targets(pool, large_at(&memory->large, page)->object);
    }
}

/* Finds again the work that overflowed in a window. Only unmarked objects are put back, so even if
   they overflow in turn, each is then deferred or marked. */
static void regrey(struct grey_pool *pool, const struct window *window)
{
    if (window->use == WINDOW_LARGE) {
        regrey_large(pool, window);
        return;
    }
    struct range rest = {window->start, window->tams};
    for (struct range live; marks_next_traced(&pool->heap->memory.marks, window, &rest, &live);) {
        for (elder_value *object;
             (object = next_object(&pool->heap->memory.layout, &live)) != nullptr;)
            regrey_targets(pool, object);
    }
}

static bool is_marked(struct ephemerons *set, const elder_value *object)
{
    return marks_reached(&CONTAINER_OF(set, struct grey_pool, ephemerons)->heap->memory.marks,
                         object);
}

/* With the pool's lock. */
static elder_value *keep(struct ephemerons *set, elder_value *ephemeron)
{
    struct grey_pool *const pool = CONTAINER_OF(set, struct grey_pool, ephemerons);
    for (const elder_value *slot = ephemeron - EPHEMERON_SLOTS; slot < ephemeron; slot++) {
        incoming_consider(&pool->heap->memory.incoming, slot);
        const elder_value *const target = target_of(set->layout, RELAXED_LOAD(slot));
        if (target != nullptr && !marks_reached(&pool->heap->memory.marks, target))
            grey_put_locked(pool, &(grey){(grey)target}, 1);
    }
    return ephemeron;
}

static const struct ephemeron_tracer tracer = {is_marked, keep};

/* Reads owners until about that many words are done, and puts the rest back. Returns the words. */
static size_t read_owners(struct grey_pool *pool, const grey *owners, size_t count, size_t budget)
{
    struct shading shading;
    shading_begin(&shading, pool->heap);
    size_t words = 0;
    for (size_t i = 0; i < count; i++) {
        struct owner *const owner = owner_of((elder_value *)owners[i]);
        if (words < budget && !(RELAXED_LOAD(&pool->finishing) &&
                                owner_unread_words(pool->heap, owner) > FINISH_WORDS))
            words += owner_read_once(owner, &shading.scan);
        else
            grey_notice(pool, (elder_value *)owners[i]);
    }
    shading_flush(&shading);
    return words;
}

/* Returns the bytes done, at least 1 if there was a packet. */
static size_t work_on_packet(struct grey_pool *pool, size_t bytes)
{
    grey entries[1 + TRACING_STACK];
    grey *const stack = entries + 1;
    entries[0] = GREY_SLOTS;
    struct packet packet;
    if (!grey_take(pool, stack, PACKET, &packet))
        return 0;
    const elder_value noticed = packet.exclusive ? UINTPTR_MAX : ELDER_HEADER_EPHEMERON;
    size_t words = 0;
    if (packet.overflowed != nullptr) {
        regrey(pool, packet.overflowed);
    } else if (packet.owners != 0) {
        words = read_owners(pool, stack, packet.owners, bytes / WORD);
    } else if (packet.count != 0) {
        words = trace_from(pool, stack, &packet.count, noticed, bytes / WORD);
    } else {
        lock_take(&pool->lock);
        if (packet.screens)
            ephemerons_screen(&pool->ephemerons, &tracer, EPHEMERON_BATCH);
        else
            (void)ephemerons_resolve(&pool->ephemerons, &tracer, EPHEMERON_BATCH);
        lock_release(&pool->lock);
    }
    grey_return(pool, stack, packet.count, words * WORD);
    return words * WORD + 1;
}

/* With the world stopped and the pool empty. */
static bool carry_out(elder_heap *heap)
{
    struct grey_pool *const pool = grey_pool_of(heap);
    struct due_batch due;
    lock_take(&pool->lock);
    const bool any = ephemerons_are_judged(&pool->ephemerons);
    ephemerons_carry_out(&pool->ephemerons, &tracer, &due);
    lock_release(&pool->lock);
    ephemerons_queue(heap, &due);
    return any;
}

/* With the world stopped and the pool empty. True if marking is over. */
static bool judge(elder_heap *heap)
{
    struct grey_pool *const pool = grey_pool_of(heap);
    struct ephemerons *const set = &pool->ephemerons;
    lock_take(&pool->lock);
    heap->verdict = ephemerons_judge(set);
    pool->exclusive = ephemerons_are_waiting(set);
    if (heap->verdict == VERDICT_NONE) {
        heap->finalizers.resurrected =
            set->registration_bytes + max_size(set->due_bytes, pool->marked_late);
        set->registration_bytes = set->due_bytes = pool->marked_late = 0;
    }
    lock_release(&pool->lock);
    return heap->verdict == VERDICT_NONE;
}

/* ---- While the program runs ---- */

static void shade(elder_heap *heap, elder_value *const *objects, size_t count)
{
    grey entries[PACKET];
    for (size_t done = 0; done < count; done += PACKET) {
        const size_t batch = min_size(count - done, PACKET);
        for (size_t i = 0; i < batch; i++)
            entries[i] = (grey)objects[done + i];
        /* While the pool is sorting, these are most likely in it already. */
        struct grey_pool *const pool = grey_pool_of(heap);
        grey_put(pool, entries,
                 deferred_is_empty(&pool->deferred)
                     ? batch
                     : deferred_add(&pool->deferred, entries, batch));
    }
}

static size_t step(elder_heap *heap, size_t bytes)
{
    return work_on_packet(grey_pool_of(heap), bytes);
}

static bool is_idle(elder_heap *heap)
{
    return grey_is_empty(grey_pool_of(heap));
}

static bool mark_briefly(elder_heap *heap)
{
    const uint64_t deadline = os_now() + FINISH_NS;
    do {
        if (is_idle(heap) && judge(heap))
            return true;
        /* Debugging heaps have few ephemerons, and should meet the races all the same. */
        if (heap->verdict != VERDICT_NONE && heap->settings.debug.verify)
            return false;
        if (step(heap, TRACING_STRIDE) == 0)
            (void)carry_out(heap);
    } while (os_now() < deadline);
    return false;
}

static bool finish(elder_heap *heap)
{
    RELAXED_STORE(&grey_pool_of(heap)->finishing, true);
    const bool is_over = mark_briefly(heap);
    RELAXED_STORE(&grey_pool_of(heap)->finishing, false);
    return is_over;
}

const struct concurrent_marker mark_concurrent = {.init = grey_init,
                                                  .destroy = grey_destroy,
                                                  .shade = shade,
                                                  .step = step,
                                                  .carry_out = carry_out,
                                                  .is_idle = is_idle,
                                                  .finish = finish};

/* ---- In a pause ---- */

static void mark_until_idle(elder_heap *heap)
{
    for (unsigned turns = 0;;) {
        if (step(heap, PARALLEL_STEP) != 0) {
            turns = 0;
            continue;
        }
        if (is_idle(heap))
            return;
        /* Off the lock, which those with work need. */
        for (unsigned i = 0; i < PACKET && RELAXED_LOAD(&grey_pool_of(heap)->hungry); i++)
            back_off(&turns);
    }
}

static void mark(elder_heap *heap)
{
    satb_shade_roots(heap, 0);
    for (;;) {
        if (!is_idle(heap))
            workers_run(&heap->workers, mark_until_idle, heap->memory.space.used);
        if (judge(heap))
            return;
        while (carry_out(heap))
            continue;
    }
}

const struct marker mark_parallel = {.mark = mark};
