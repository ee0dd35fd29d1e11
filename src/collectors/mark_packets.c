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
    SLICE = 64,            /* slots read at one go */
    SHARE_EVERY = 4 << 10, /* words marked between looks at whether another thread is hungry */
    SEGMENT = 2048,        /* slots; it divides the smallest window */
    LINE_BYTES = 64,
    BLOCK_BYTES = BLOCK_WORDS * WORD,
    LOOKAHEAD = 3,
    SLICES_AHEAD = 4,
    CLUSTER_LINES = 12,
    CLUSTER_WORDS = 16,
    PARALLEL_STEP = 1 << 20,
    EPHEMERON_BATCH = 32,
    FINISH_NS = 200000, /* the most marking that the last pause takes on */
};

struct tracing_thread {
    struct layout layout;
    struct grey_pool *pool;
    elder_value watched;
    grey *stack, *top;
    size_t words; /* marked or read */
    /* The block of a TRACED_WHOLE window that it is in: its bits as this thread knows them, and as
       they were when it came. */
    const elder_value *block;
    uint64_t bits, found;
    size_t words_at_jump;
    ptrdiff_t
        direction; /* a cache line up or down: the way that it last went from block to block */
    /* The last header that needed no special care. An object like it is marked without waiting for
       its own header to arrive from memory. */
    elder_value shape;
    size_t slots, size;
    uint64_t mask;
};

ELDER_INLINE void publish(struct tracing_thread *thread)
{
    if (thread->bits == thread->found)
        return;
    const struct marks *const marks = &thread->pool->heap->marks;
    (void)__atomic_fetch_or(&marks->bits[word_index(&thread->layout, thread->block) / BLOCK_WORDS],
                            thread->bits, __ATOMIC_RELAXED);
    thread->found = thread->bits;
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

ELDER_INLINE void prefetch_marks(const struct tracing_thread *thread, grey entry)
{
    const struct marks *const marks = &thread->pool->heap->marks;
    const size_t block = (entry - (uintptr_t)thread->layout.base) / WORD / BLOCK_WORDS;
    __builtin_prefetch(&marks->bits[block]);
    __builtin_prefetch(&marks->anchors[block]);
}

/* Pushes slot 0 first, so that objects are marked in the order in which they were copied. */
ELDER_INLINE void push_targets(struct tracing_thread *thread, const elder_value *first,
                               const elder_value *end)
{
    while (end-- > first) {
        const elder_value value = RELAXED_LOAD(end);
        if (target_index(&thread->layout, value) < thread->layout.words) {
            __builtin_prefetch(address_in(value));
            *thread->top++ = (grey)address_in(value);
        }
    }
}

/* Where the slots that this thread should read from `first` on end. A large object's are cut into
   segments, and whoever starts one offers the next to the other threads. */
static const elder_value *end_of_slots(struct grey_pool *pool, const elder_value *first)
{
    const struct layout *const layout = &pool->heap->layout;
    const struct window *const window = heap_window_of(pool->heap, first);
    if (window->use == WINDOW_SMALL) {
        const elder_value *end = first;
        while (end <= first + SLICE && !is_header(layout, RELAXED_LOAD(end)))
            end++;
        return end;
    }
    const size_t place = word_index(layout, first) % SEGMENT;
    const elder_value *const next = first + (SEGMENT - place);
    if (next >= window->head->object)
        return window->head->object;
    if (place == 0 || first == window->start)
        grey_put(pool, &(grey){(grey)next + GREY_SLOTS}, 1);
    return next;
}

ELDER_INLINE void read_slots(struct tracing_thread *thread, const elder_value *first)
{
    publish(thread);
    const elder_value *end = end_of_slots(thread->pool, first);
    if (end > first + SLICE) {
        end = first + SLICE;
        *thread->top++ = (grey)end + GREY_SLOTS;
    }
    for (size_t at = 0; at < SLICE; at += LINE_BYTES / WORD)
        __builtin_prefetch(first + SLICES_AHEAD * SLICE + at);
    const grey *entry = thread->top;
    push_targets(thread, first, end);
    for (; entry < thread->top; entry++)
        prefetch_marks(thread, *entry);
    thread->words += (size_t)(end - first);
}

/* For any object. Returns an entry for its slots, or 0 if they need no reading. */
static grey mark_with_care(struct grey_pool *pool, elder_value watched, elder_value *object)
{
    if (!marks_reach(pool->heap, object))
        return 0;
    if (*object & watched)
        grey_notice(pool, object);
    return *object & ELDER_HEADER_EPHEMERON ? 0 : (grey)first_slot(object) + GREY_SLOTS;
}

ELDER_INLINE void visit_with_care(struct tracing_thread *thread, elder_value *object)
{
    const grey slots = mark_with_care(thread->pool, thread->watched, object);
    if (slots == 0)
        return;
    *thread->top++ = slots;
    if (!(*object & ELDER_HEADER_LARGE))
        thread->words += 1 + header_raw_words(*object);
}

/* Structures tend to lie together, in the order in which they were built or copied. On jumping away
   from such a cluster, fetches the one that it comes to, and the one at an entry a little way down
   the stack. */
ELDER_INLINE void prefetch_clusters(struct tracing_thread *thread, const elder_value *block,
                                    const elder_value *object)
{
    const uintptr_t distance = (uintptr_t)block - (uintptr_t)thread->block;
    if (distance + BLOCK_BYTES <= 2 * BLOCK_BYTES) {
        thread->direction = (ptrdiff_t)distance / (BLOCK_BYTES / LINE_BYTES);
        return;
    }
    const size_t cluster = thread->words - thread->words_at_jump;
    thread->words_at_jump = thread->words;
    if (cluster < CLUSTER_WORDS || thread->top - thread->stack < LOOKAHEAD)
        return;
#pragma GCC unroll 6
    for (ptrdiff_t line = 1; line <= CLUSTER_LINES / 2; line++)
        __builtin_prefetch((const char *)object + line * thread->direction);
    const grey next = thread->top[-LOOKAHEAD];
#pragma GCC unroll 12
    for (ptrdiff_t line = 1; line <= CLUSTER_LINES; line++)
        __builtin_prefetch((const char *)(next + (uintptr_t)(line * thread->direction)));
}

ELDER_INLINE bool is_traced_whole(const struct tracing_thread *thread, const elder_value *object)
{
    return thread->pool->heap->marks.traced[window_index(&thread->layout, object)] == TRACED_WHOLE;
}

/* False, and it stays where it is, if the object is marked: shared ones are met again and again,
   and leaving a block costs a locked write. */
ELDER_INLINE bool enter_block(struct tracing_thread *thread, const elder_value *object)
{
    const struct marks *const marks = &thread->pool->heap->marks;
    const size_t index = word_index(&thread->layout, object);
    const uint64_t bits = RELAXED_LOAD(&marks->bits[index / BLOCK_WORDS]);
    if (bits >> index % BLOCK_WORDS & 1)
        return false;
    const elder_value *const block = object - index % BLOCK_WORDS;
    prefetch_clusters(thread, block, object);
    publish(thread);
    thread->block = block;
    thread->bits = thread->found = bits;
    marks_anchor(marks, index);
    return true;
}

/* False if objects with that header need care. */
ELDER_INLINE bool take_shape(struct tracing_thread *thread, elder_value header)
{
    const size_t size = header_slots(header) + 1 + header_raw_words(header);
    if (header & thread->watched || size >= BLOCK_WORDS)
        return false;
    thread->shape = header;
    thread->slots = header_slots(header);
    thread->size = size;
    thread->mask = low_bits(size);
    return true;
}

ELDER_INLINE void visit(struct tracing_thread *thread, grey entry)
{
    elder_value *const object = (elder_value *)entry;
    /* Rotated, so that an entry for slots fails the same test. */
    const size_t offset = entry - (uintptr_t)thread->block;
    size_t place = offset >> WORD_SHIFT | offset << (64 - WORD_SHIFT);
    if (ELDER_UNLIKELY(place >= BLOCK_WORDS)) {
        if (entry & GREY_SLOTS) {
            read_slots(thread, (const elder_value *)(entry - GREY_SLOTS));
            return;
        }
        if (!is_traced_whole(thread, object)) {
            visit_with_care(thread, object);
            return;
        }
        if (!enter_block(thread, object))
            return;

        place = (size_t)(object - thread->block);
    }
    if (thread->bits >> place & 1)
        return;
    if (ELDER_UNLIKELY(*object != thread->shape) && !take_shape(thread, *object)) {
        visit_with_care(thread, object);
        return;
    }
    if (ELDER_LIKELY(place - thread->slots <= BLOCK_WORDS - thread->size)) {
        thread->bits |= thread->mask << (place - thread->slots);
    } else {
        uint64_t *const word =
            &thread->pool->heap->marks.bits[word_index(&thread->layout, object) / BLOCK_WORDS];
        const bool below = place < thread->slots;
        const size_t shift = (place - thread->slots) % BLOCK_WORDS;
        const uint64_t lower = thread->mask << shift, upper = thread->mask >> (BLOCK_WORDS - shift);
        thread->bits |= below ? upper : lower;
        (void)__atomic_fetch_or(below ? word - 1 : word + 1, below ? lower : upper,
                                __ATOMIC_RELAXED);
    }
    thread->words += thread->size;
    push_targets(thread, object - thread->slots, object);
}

/* Works until the stack is empty or `budget` words are done. Returns how many were. */
static size_t trace(struct grey_pool *pool, grey *stack, size_t *count, elder_value watched,
                    size_t budget)
{
    struct tracing_thread thread = {
        .layout = pool->heap->layout,
        .pool = pool,
        .watched = watched,
    };
    thread.stack = stack;
    thread.top = stack + *count;
    const grey *const full = stack + STACK - SLICE - 1;
    while (thread.top != stack && thread.words < budget) {
        if (thread.top > full || (thread.top - stack > 1 && RELAXED_LOAD(&pool->hungry)))
            share(&thread, (size_t)(thread.top - stack) / 2);
        for (const size_t until = thread.words + SHARE_EVERY;
             thread.top != stack && thread.top <= full && thread.words < until;)
            visit(&thread, *--thread.top);
    }
    publish(&thread);
    *count = (size_t)(thread.top - stack);
    return thread.words;
}

static void regrey_targets(struct grey_pool *pool, elder_value *object)
{
    const elder_heap *const heap = pool->heap;
    if (*object & ELDER_HEADER_EPHEMERON || !marks_reached(heap, object))
        return;
    for (const elder_value *slot = first_slot(object); slot < object; slot++) {
        const elder_value *const target = target_of(&heap->layout, RELAXED_LOAD(slot));
        if (target != NULL && !marks_reached(heap, target))
            grey_put(pool, &(grey){(grey)target}, 1);
    }
}

/* Finds again the work that overflowed in a window. Only unmarked objects are put back, so even if
   they overflow in turn, marking has advanced. */
static void regrey(struct grey_pool *pool, const struct window *window)
{
    if (window->use == WINDOW_LARGE) {
        grey_put(pool, &(grey){(grey)window->start + GREY_SLOTS}, 1);
        return;
    }
    struct range rest = {window->start, window->judged};
    for (struct range live; marks_next_traced(pool->heap, window, &rest, &live);) {
        for (elder_value *object; (object = next_object(&pool->heap->layout, &live)) != NULL;)
            regrey_targets(pool, object);
    }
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
        regrey(pool, packet.overflowed);
    } else if (packet.count != 0) {
        words = trace(pool, stack, &packet.count, watched, bytes / WORD);
    } else {
        os_lock(&pool->lock, &pool->waiting);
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
    os_lock(&pool->lock, &pool->waiting);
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
