/* Marking with work packets, by several threads in a pause or while the program runs.
 *
 * A thread takes a packet from the pool, works on a stack of its own for a bounded step, and puts
 * back what is left. Two threads may both mark an object and read its slots, which only wastes a
 * little: so a thread can gather a block's bits in a register and publish them at one go. */
#include "collectors/collectors.h"
#include "collectors/grey.h"
#include "framework/heap.h"
#include "framework/os.h"
#include "framework/snapshot.h"

#include <string.h>

enum {
    STACK = 1024,
    PACKET = 128,
    SLICE = 128,           /* slots read at one go */
    SHARE_EVERY = 4 << 10, /* words marked between looks at whether another thread is hungry */
    PARALLEL_STEP = 1 << 20,
    EPHEMERON_BATCH = 32,
    FINISH_NS = 200000, /* the most marking that the last pause takes on */
};

struct tracing_thread {
    struct layout layout;
    struct marks marks;
    struct grey_pool *pool;
    elder_value watched;
    grey *stack, *top;
    size_t block; /* and its bits that are not yet published: */
    uint64_t pending;
    size_t words; /* marked or read */
};

ELDER_INLINE void publish(struct tracing_thread *thread)
{
    if (thread->pending != 0)
        (void)__atomic_fetch_or(&thread->marks.bits[thread->block], thread->pending,
                                __ATOMIC_RELAXED);
    thread->pending = 0;
}

/* Hands the pool the oldest `count` entries, which tend to lead to the most. Should they overflow,
   it is by their marks that they are found again. */
ELDER_INLINE void share(struct tracing_thread *thread, size_t count)
{
    publish(thread);
    grey_put(thread->pool, thread->stack, count);
    thread->top -= count;
    memmove(thread->stack, thread->stack + count,
            (size_t)(thread->top - thread->stack) * sizeof(grey));
}

ELDER_INLINE void make_room(struct tracing_thread *thread)
{
    if (ELDER_UNLIKELY(thread->top > thread->stack + STACK - SLICE - 1))
        share(thread, STACK / 2);
}

/* Pushes slot 0 first, so that objects are marked in the order in which they were copied. */
ELDER_INLINE void push_targets(struct tracing_thread *thread, const elder_value *first,
                               const elder_value *end)
{
    const struct layout *const layout = &thread->layout;
    while (end-- > first) {
        const size_t index = target_index(layout, RELAXED_LOAD(end));
        if (index < layout->words) {
            __builtin_prefetch(layout->base + index);
            *thread->top++ = (grey)(layout->base + index);
        }
    }
}

/* The slots from `first` up to the header, a slice at a time. */
ELDER_INLINE void read_slots(struct tracing_thread *thread, const elder_value *first)
{
    const elder_value *end = first;
    while (end < first + SLICE && !is_header(&thread->layout, RELAXED_LOAD(end)))
        end++;
    if (end == first + SLICE)
        *thread->top++ = (grey)end + GREY_SLOTS;
    push_targets(thread, first, end);
    thread->words += (size_t)(end - first);
}

/* False if it was marked already. */
ELDER_INLINE bool mark_small(struct tracing_thread *thread, const elder_value *object, size_t index)
{
    const size_t block = index / BLOCK_WORDS;
    const uint64_t own = block == thread->block ? thread->pending : 0;
    if ((RELAXED_LOAD(&thread->marks.bits[block]) | own) >> index % BLOCK_WORDS & 1)
        return false;
    const elder_value header = *object;
    const size_t first = index - header_slots(header);
    const size_t end = index + 1 + header_raw_words(header);
    thread->words += end - first;
    if (ELDER_UNLIKELY(first / BLOCK_WORDS != (end - 1) / BLOCK_WORDS)) {
        marks_set_shared(&thread->marks, index, header);
        return true;
    }
    if (ELDER_UNLIKELY(block != thread->block)) {
        publish(thread);
        thread->block = block;
        marks_anchor(&thread->marks, index);
    }
    thread->pending |= UINT64_MAX >> (64 - (end - first)) << first % BLOCK_WORDS;
    return true;
}

ELDER_INLINE void visit(struct tracing_thread *thread, elder_value *object)
{
    const size_t index = word_index(&thread->layout, object);
    const enum tracing tracing = thread->marks.traced[index >> thread->layout.window_bits];
    if (ELDER_UNLIKELY(tracing != TRACED_WHOLE)) {
        const elder_heap *const heap = thread->pool->heap;
        if (tracing == TRACED_LARGE &&
            !__atomic_exchange_n(&heap_window_of(heap, object)->head->reached, true,
                                 __ATOMIC_RELAXED)) {
            if (thread->watched == UINTPTR_MAX)
                grey_notice(thread->pool, object);
            *thread->top++ = (grey)first_slot(object) + GREY_SLOTS;
        }
        if (tracing != TRACED_PARTLY || object >= heap_window_of(heap, object)->judged)
            return;
    }
    if (!mark_small(thread, object, index))
        return;
    const elder_value header = *object;
    if (ELDER_UNLIKELY(header & thread->watched)) {
        grey_notice(thread->pool, object);
        if (header & ELDER_HEADER_EPHEMERON)
            return;
    }
    const size_t slots = header_slots(header);
    if (ELDER_LIKELY(slots <= SLICE))
        push_targets(thread, object - slots, object);
    else
        *thread->top++ = (grey)(object - slots) + GREY_SLOTS;
}

/* Works until the stack is empty or `budget` words are done. Returns how many were. */
static size_t trace(struct grey_pool *pool, grey *stack, size_t *count, elder_value watched,
                    size_t budget)
{
    struct tracing_thread thread = {.layout = pool->heap->layout,
                                    .marks = {.bits = pool->heap->marks.bits,
                                              .anchors = pool->heap->marks.anchors,
                                              .traced = pool->heap->marks.traced},
                                    .pool = pool,
                                    .watched = watched,
                                    .stack = stack,
                                    .top = stack + *count,
                                    .block = SIZE_MAX};
    while (thread.top != stack && thread.words < budget) {
        if (thread.top - stack > 1 && RELAXED_LOAD(&pool->hungry))
            share(&thread, (size_t)(thread.top - stack) / 2);
        for (const size_t until = thread.words + SHARE_EVERY;
             thread.top != stack && thread.words < until;) {
            make_room(&thread);
            const grey entry = *--thread.top;
            if (ELDER_UNLIKELY(entry & GREY_SLOTS))
                read_slots(&thread, (const elder_value *)(entry - GREY_SLOTS));
            else
                visit(&thread, (elder_value *)entry);
        }
    }
    publish(&thread);
    *count = (size_t)(thread.top - stack);
    return thread.words;
}

/* Traces from each marked object of a window that overflowed, to the end. */
static size_t retrace(struct grey_pool *pool, grey *stack, const struct window *window,
                      elder_value watched)
{
    const elder_heap *const heap = pool->heap;
    size_t words = 0;
    struct range rest = {window->start, window->judged};
    for (elder_value *object = window->use == WINDOW_LARGE ? window->object
                                                           : next_object(&heap->layout, &rest);
         object != NULL;
         object = window->use == WINDOW_LARGE ? NULL : next_object(&heap->layout, &rest)) {
        if (*object & ELDER_HEADER_EPHEMERON || !marks_reached(heap, object))
            continue;
        stack[0] = (grey)first_slot(object) + GREY_SLOTS;
        size_t count = 1;
        words += trace(pool, stack, &count, watched, SIZE_MAX);
    }
    return words;
}

static bool is_marked(struct ephemerons *set, const elder_value *object)
{
    return marks_reached(CONTAINER_OF(set, struct grey_pool, ephemerons)->heap, object);
}

/* With the pool's lock. */
static elder_value *keep(struct ephemerons *set, elder_value *ephemeron)
{
    struct grey_pool *const pool = CONTAINER_OF(set, struct grey_pool, ephemerons);
    for (const elder_value *slot = ephemeron - EPHEMERON_SLOTS; slot < ephemeron; slot++) {
        const elder_value *const target = target_of(set->layout, RELAXED_LOAD(slot));
        if (target != NULL && !marks_reached(pool->heap, target))
            grey_put_locked(pool, &(grey){(grey)target}, 1);
    }
    return ephemeron;
}

static const struct ephemeron_tracer tracer = {is_marked, keep};

/* Returns the bytes done, at least 1 if there was a packet. */
static size_t work_on_packet(struct grey_pool *pool, size_t bytes)
{
    grey stack[STACK];
    struct packet packet;
    if (!grey_take(pool, stack, PACKET, &packet))
        return 0;
    const elder_value watched = packet.exclusive ? UINTPTR_MAX : ELDER_HEADER_EPHEMERON;
    size_t words = 0;
    if (packet.overflowed != NULL) {
        words = retrace(pool, stack, packet.overflowed, watched);
    } else if (packet.count != 0) {
        words = trace(pool, stack, &packet.count, watched, bytes / WORD);
    } else {
        (void)pthread_mutex_lock(&pool->lock);
        (void)ephemerons_resolve(&pool->ephemerons, &tracer, EPHEMERON_BATCH);
        (void)pthread_mutex_unlock(&pool->lock);
    }
    grey_return(pool, stack, packet.count);
    return words * WORD + 1;
}

/* With the world stopped and the pool empty. */
static bool conclude(elder_heap *heap)
{
    struct grey_pool *const pool = heap->grey;
    (void)pthread_mutex_lock(&pool->lock);
    const bool over = ephemerons_conclude(heap, &pool->ephemerons, &tracer);
    pool->exclusive = false;
    (void)pthread_mutex_unlock(&pool->lock);
    return over;
}

/* ---- While the program runs ---- */

static void shade(elder_heap *heap, elder_value *const *objects, size_t count)
{
    grey entries[PACKET];
    for (size_t done = 0; done < count; done += PACKET) {
        const size_t batch = min_size(count - done, PACKET);
        for (size_t i = 0; i < batch; i++)
            entries[i] = (grey)objects[done + i];
        grey_put(heap->grey, entries, batch);
    }
}

static size_t step(elder_heap *heap, size_t bytes)
{
    return work_on_packet(heap->grey, bytes);
}

static bool is_idle(elder_heap *heap)
{
    return grey_is_empty(heap->grey);
}

static bool finish(elder_heap *heap)
{
    const uint64_t deadline = os_now() + FINISH_NS;
    do {
        if (is_idle(heap) && conclude(heap))
            return true;
        (void)step(heap, SHARE_EVERY);
    } while (os_now() < deadline);
    return false;
}

const struct concurrent_marker mark_concurrent = {.init = grey_init,
                                                  .destroy = grey_destroy,
                                                  .shade = shade,
                                                  .step = step,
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
        for (unsigned i = 0; i < PACKET && RELAXED_LOAD(&heap->grey->hungry); i++)
            os_back_off(&turns);
    }
}

static void mark(elder_heap *heap)
{
    snapshot_shade(heap, 0);
    do
        workers_run(heap, mark_until_idle, heap->space.used);
    while (!conclude(heap));
}

const struct marker mark_parallel = {.mark = mark};
