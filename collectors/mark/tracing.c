/* One thread's marking, from a stack of its own. See tracing.h. */
#include "collectors/mark/tracing.h"

#include "collectors/mark/lookahead.h"
#include "framework/runtime/heap.h"

#include <string.h>

enum {
    SLICE = SIEVE_WORDS, /* slots read at one go */
    SEGMENT = 2048,      /* slots */
    /* What may be pushed between two looks at the stack's height. */
    HEADROOM = 2 * BLOCK_WORDS + SLICE + LOOKAHEAD,
    SLICES_AHEAD = 4,
    SUSPICION = 32,
    FAR_BYTES = 2 << 20, /* beyond a core's own caches */
    LEAST_SCATTERED = 4,
};

struct tracing_thread {
    struct layout layout;
    struct marks marks;
    struct sieve sieve;
    struct grey_pool *pool;
    elder_value noticed;
    grey *stack, *top; /* the entry below the stack is in no block */
    size_t words;      /* marked or read */

    /* The block of a TRACED_WHOLE window that it is in: its bits as this thread knows them, and as
       they were when it came. */
    const elder_value *block;
    uint64_t bits, found;

    /* Reading a far object's mark at once may wait for memory, and queueing a marked one is wasted.
       After one such waste, it reads them at once until this many have proved unmarked. */
    unsigned suspicion;
    struct lookahead *lookahead;
    const struct incoming *incoming; /* Null unless there are candidates */
    struct incoming_batch batch;
};

ELDER_INLINE uint64_t *bits_of(const struct tracing_thread *thread, const elder_value *word)
{
    return &thread->marks.bits[word_index(&thread->layout, word) / BLOCK_WORDS];
}

ELDER_INLINE void publish(struct tracing_thread *thread)
{
    if (thread->bits == thread->found)
        return;
    (void)__atomic_fetch_or(bits_of(thread, thread->block), thread->bits, __ATOMIC_RELAXED);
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

/* No window is smaller than the first test's bound, so that needs no register. */
ELDER_INLINE void note_if_incoming(struct tracing_thread *thread, const struct layout *layout,
                                   const elder_value *slot, elder_value value)
{
    if (ELDER_UNLIKELY(((uintptr_t)slot ^ (uintptr_t)address_in(value)) >= MIN_WINDOW) &&
        is_incoming(layout, thread->marks.space->stamps, slot, target_index(layout, value)))
        incoming_gather(thread->incoming, &thread->batch, word_index(layout, slot));
}

/* Pushes slot 0 first, so that objects are marked in the order in which they were copied. Returns
 * the new top. */
ELDER_INLINE grey *push_targets(struct tracing_thread *thread, const struct layout *layout,
                                grey *top, const elder_value *end, size_t slots, bool notes)
{
    for (; slots != 0; slots--) {
        const elder_value value = RELAXED_LOAD(--end);
        if (target_index(layout, value) >= layout->words)
            continue;
        *top++ = (grey)address_in(value);
        if (notes)
            note_if_incoming(thread, layout, end, value);
    }
    return top;
}

/* Where the slots that this thread should read from `first` on end. A large object's are cut into
   segments, and starting one makes an entry of the next, which other threads can take. */
ELDER_INLINE const elder_value *end_of_slots(struct tracing_thread *thread,
                                             const elder_value *first)
{
    const struct window *const window = heap_window_of(thread->pool->heap, first);
    if (window->use == WINDOW_SMALL) {
        const elder_value *end = first;
        while (end <= first + SLICE && !is_header(&thread->layout, RELAXED_LOAD(end)))
            end++;
        return end;
    }
    const size_t place = word_index(&thread->layout, first) % SEGMENT;
    const elder_value *const next = first + (SEGMENT - place);
    const struct range slots = large_slots(large_at(&thread->pool->heap->memory.large, first));
    if (next >= slots.end)
        return slots.end;
    if (place == 0 || first == slots.first)
        *thread->top++ = (grey)next + GREY_SLOTS;
    return next;
}

ELDER_INLINE bool is_far(grey one, grey other)
{
    return one - other + FAR_BYTES > 2 * FAR_BYTES;
}

/* Whether the entries that a large object's slots have just added lie all over the heap. */
ELDER_INLINE bool are_scattered(const grey *first, const grey *end)
{
    return end - first >= LEAST_SCATTERED && is_far(first[0], first[1]) &&
           is_far(first[1], first[2]) && is_far(first[2], first[3]);
}

ELDER_INLINE void read_slots(struct tracing_thread *thread, const elder_value *first)
{
    const elder_value *end = end_of_slots(thread, first);
    if (end > first + SLICE) {
        end = first + SLICE;
        *thread->top++ = (grey)end + GREY_SLOTS;
    }
#pragma GCC unroll 8
    for (size_t at = 0; at < SLICE; at += LINE_WORDS)
        prefetch((uintptr_t)first + (SLICES_AHEAD * SLICE + at) * WORD);
    grey *entry = thread->top;
    const struct layout layout = thread->layout;
    uint64_t left =
        thread->marks.space->vectors->sift(&thread->sieve, first, (size_t)(end - first));
    for (; left != 0; left ^= (uint64_t)1 << highest_bit(left))
        thread->top = push_targets(thread, &layout, thread->top, first + highest_bit(left) + 1, 1,
                                   thread->incoming != nullptr);
    if (are_scattered(entry, thread->top) &&
        heap_window_of(thread->pool->heap, first)->use == WINDOW_LARGE)
        thread->top =
            entry + deferred_add(&thread->pool->deferred, entry, (size_t)(thread->top - entry));
    /* Back to back, so that the misses in the TLB overlap. */
    for (; entry < thread->top; entry++)
        prefetch_object(&layout, &thread->marks, (const elder_value *)*entry);
    thread->words += (size_t)(end - first);
}

/* For any object. Returns an entry for its slots, or 0 if they need no reading. */
static grey mark_with_care(struct grey_pool *pool, elder_value noticed, elder_value *object)
{
    const struct memory *const memory = &pool->heap->memory;
    if (!marks_reach(&memory->marks, object))
        return 0;
    const elder_value header = RELAXED_LOAD(object);
    if (header & noticed)
        grey_notice(pool, object);
    if (header & ELDER_HEADER_EPHEMERON)
        return 0;
    return GREY_SLOTS + (grey)(header & ELDER_HEADER_LARGE
                                   ? large_slots(large_at(&memory->large, object)).first
                                   : object - header_slots(header));
}

ELDER_INLINE void visit_with_care(struct tracing_thread *thread, elder_value *object)
{
    const grey slots = mark_with_care(thread->pool, thread->noticed, object);
    if (slots == 0)
        return;
    *thread->top++ = slots;
    const elder_value header = RELAXED_LOAD(object);
    if (!(header & ELDER_HEADER_LARGE))
        thread->words += 1 + header_raw_words(header);
}

/* An entry's place in the block. Rotated, so that an entry for slots is outside it too. */
ELDER_INLINE size_t place_in(const elder_value *block, grey entry)
{
    const size_t offset = entry - (uintptr_t)block;
    return offset >> WORD_SHIFT | offset << (64 - WORD_SHIFT);
}

/* Marks the words of an object that lie outside the thread's block; returns those inside. */
ELDER_INLINE uint64_t mark_across(const struct tracing_thread *thread, ptrdiff_t first,
                                  uint64_t mask)
{
    const size_t shift = (size_t)first % BLOCK_WORDS;
    const uint64_t lower = mask << shift, upper = mask >> (BLOCK_WORDS - shift);
    (void)__atomic_fetch_or(bits_of(thread, thread->block) + (first < 0 ? -1 : 1),
                            first < 0 ? lower : upper, __ATOMIC_RELAXED);
    return first < 0 ? upper : lower;
}

ELDER_INLINE enum tracing tracing_of(const struct tracing_thread *thread, const elder_value *object)
{
    return thread->marks.traced[window_index(&thread->layout, object)];
}

ELDER_INLINE bool is_seen_marked(const struct tracing_thread *thread, grey entry)
{
    const elder_value *const object = (const elder_value *)entry;
    return thread->suspicion != 0 && !(entry & GREY_SLOTS) &&
           tracing_of(thread, object) == TRACED_WHOLE &&
           bitmap_test(thread->marks.bits, word_index(&thread->layout, object));
}

/* The inner loop: takes entries off the stack for as long as they are in the thread's block. */
ELDER_INLINE void mark_in_block(struct tracing_thread *thread, bool notes)
{
    const struct layout layout = thread->layout;
    const elder_value *const block = thread->block;
    grey *top = thread->top;
    uint64_t bits = thread->bits;
    /* An object like the last is marked without waiting for its own header to be read. */
    elder_value shape = 0;
    size_t slots = 0, last_start = 0;
    uint64_t mask = 0;
    for (;;) {
        const size_t place = place_in(block, top[-1]);
        if (ELDER_UNLIKELY(place >= BLOCK_WORDS)) {
            if (!is_seen_marked(thread, top[-1]))
                break;
            top--;
            continue;
        }
        elder_value *const object = (elder_value *)*--top;
        if (bits >> place & 1)
            continue;
        const elder_value header = RELAXED_LOAD(object);
        if (ELDER_UNLIKELY(header != shape)) {
            shape = header;
            slots = header_slots(shape);
            const size_t size = slots + 1 + header_raw_words(shape);
            if (ELDER_UNLIKELY(shape & thread->noticed || size >= BLOCK_WORDS)) {
                thread->top = top;
                visit_with_care(thread, object);
                top = thread->top;
                break;
            }
            last_start = BLOCK_WORDS - size;
            mask = low_bits(size);
        }
        const size_t first = place - slots;
        bits |= ELDER_LIKELY(first <= last_start) ? mask << first
                                                  : mark_across(thread, (ptrdiff_t)first, mask);
        top = push_targets(thread, &layout, top, object, slots, notes);
    }
    thread->words += count_bits(bits ^ thread->bits);
    thread->bits = bits;
    thread->top = top;
}

static __attribute__((noinline)) void mark_and_note_in_block(struct tracing_thread *thread)
{
    mark_in_block(thread, true);
}

static __attribute__((noinline)) void only_mark_in_block(struct tracing_thread *thread)
{
    mark_in_block(thread, false);
}

/* Marks the object, and all that it leads to in its block. False if it was seen to be marked. The
   thread then stays where it is, since leaving a block costs a locked write. */
ELDER_INLINE bool visit(struct tracing_thread *thread, elder_value *object)
{
    if (tracing_of(thread, object) != TRACED_WHOLE) {
        visit_with_care(thread, object);
        return true;
    }
    const size_t index = word_index(&thread->layout, object);
    const elder_value *const block = object - index % BLOCK_WORDS;
    if (block != thread->block) {
        const uint64_t bits = RELAXED_LOAD(bits_of(thread, object));
        if (bits >> index % BLOCK_WORDS & 1)
            return false;
        lookahead_move(thread->lookahead, &thread->layout, &thread->marks, thread->block, block,
                       thread->words);
        publish(thread);
        thread->block = block;
        thread->bits = thread->found = bits;
        marks_anchor(&thread->marks, index);
    }
    *thread->top++ = (grey)object;
    if (thread->incoming != nullptr)
        mark_and_note_in_block(thread);
    else
        only_mark_in_block(thread);
    return true;
}

ELDER_INLINE void queue_unless_marked(struct tracing_thread *thread, elder_value *object)
{
    if (tracing_of(thread, object) == UNTRACED || is_seen_marked(thread, (grey)object))
        return;
    thread->suspicion -= thread->suspicion != 0;
    lookahead_add(thread->lookahead, &thread->layout, &thread->marks, object);
}

/* Deals with one entry of the stack or of the queue; false if both are empty. */
ELDER_INLINE bool advance(struct tracing_thread *thread)
{
    const size_t queued = lookahead_count(thread->lookahead);
    if (queued == LOOKAHEAD || thread->top == thread->stack) {
        if (queued == 0)
            return false;
        if (!visit(thread, lookahead_take(thread->lookahead, &thread->layout, &thread->marks)))
            thread->suspicion = SUSPICION;
        return true;
    }
    const grey entry = *--thread->top;
    if (entry & GREY_SLOTS)
        read_slots(thread, (const elder_value *)(entry - GREY_SLOTS));
    else if (is_nearby((const elder_value *)entry, thread->block))
        (void)visit(thread, (elder_value *)entry);
    else
        queue_unless_marked(thread, (elder_value *)entry);
    return true;
}

ELDER_INLINE void unqueue(struct tracing_thread *thread)
{
    while (lookahead_count(thread->lookahead) != 0)
        *thread->top++ = (grey)lookahead_withdraw(thread->lookahead);
}

size_t trace_from(struct grey_pool *pool, grey *stack, size_t *count, elder_value noticed,
                  size_t budget)
{
    struct lookahead lookahead = {.clusters = CLUSTERS_AVERAGED * BLOCK_WORDS};
    struct tracing_thread thread = {.layout = pool->heap->memory.layout,
                                    .marks = pool->heap->memory.marks,
                                    .sieve = sieve_of(&pool->heap->memory.layout),
                                    .pool = pool,
                                    .noticed = noticed,
                                    .lookahead = &lookahead};
    if (incoming_is_kept(&pool->heap->memory.incoming))
        thread.incoming = &pool->heap->memory.incoming;
    thread.stack = stack;
    thread.top = stack + *count;
    const grey *const full = stack + TRACING_STACK - HEADROOM;
    for (bool more = true; more && thread.words < budget;) {
        if (thread.top > full || RELAXED_LOAD(&pool->hungry)) {
            unqueue(&thread);
            if (thread.top - stack > 1)
                share(&thread, (size_t)(thread.top - stack) / 2);
        }
        const size_t until = thread.words + TRACING_STRIDE;
        do
            more = advance(&thread);
        while (more && thread.top <= full && thread.words < until);
    }
    unqueue(&thread);
    publish(&thread);
    incoming_flush(thread.incoming, &thread.batch);
    *count = (size_t)(thread.top - stack);
    return thread.words;
}
