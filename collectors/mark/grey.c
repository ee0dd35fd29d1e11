/* The pool of marking work that threads share, in packets taken from and put on one bounded stack.
   See grey.h. */
#include "collectors/mark/grey.h"

#include "framework/base/os.h"
#include "framework/runtime/owners.h"

#include <stdlib.h>
#include <string.h>

enum {
    BYTES_PER_ENTRY = 4096, /* of the heap, for each of the stack */
    OWNERS_AT_ONCE = 32,
};

bool grey_init(elder_heap *heap)
{
    heap->marker_state = os_allocate(1, sizeof *heap->marker_state);
    if (heap->marker_state == nullptr)
        return false;
    struct grey_pool *const pool = grey_pool_of(heap);
    lock_init(&pool->lock, RANK_GREY_POOL);
    pool->heap = heap;
    pool->ephemerons.layout = &heap->memory.layout;
    const size_t per_window = heap->memory.space.window_bytes / BYTES_PER_ENTRY;
    pool->capacity = heap->settings.heap.max / heap->memory.space.window_bytes * per_window;
    pool->stack = space_table(&heap->memory.space, per_window * sizeof(grey), TABLE_KEPT);
    pool->overflowed = space_table(&heap->memory.space, sizeof(bool), TABLE_KEPT);
    pool->overflows = space_table(&heap->memory.space, sizeof(uint32_t), TABLE_KEPT);
    return pool->stack != nullptr && pool->overflowed != nullptr && pool->overflows != nullptr &&
           deferred_init(&pool->deferred, &heap->memory.space, &heap->memory.marks);
}

void grey_destroy(elder_heap *heap)
{
    if (heap->marker_state != nullptr)
        ephemerons_destroy(&grey_pool_of(heap)->ephemerons);
    free(heap->marker_state);
}

static void notice_locked(struct grey_pool *pool, elder_value *object)
{
    ephemerons_wake(&pool->ephemerons, object);
    if (is_owner(object))
        chain_push(&pool->owners, object);
    else if (load_header(object) & ELDER_HEADER_EPHEMERON)
        ephemerons_discover(&pool->ephemerons, object);
}

void grey_notice(struct grey_pool *pool, elder_value *object)
{
    lock_take(&pool->lock);
    notice_locked(pool, object);
    lock_release(&pool->lock);
}

static void note_overflow(struct grey_pool *pool, const struct window *window)
{
    const size_t index = space_index(&pool->heap->memory.space, window);
    if (!pool->overflowed[index]) {
        pool->overflowed[index] = true;
        pool->overflows[pool->overflow_count++] = (uint32_t)index;
    }
}

static void overflow(struct grey_pool *pool, grey entry)
{
    const elder_heap *const heap = pool->heap;
    elder_value *const word = (elder_value *)(entry & ~(grey)GREY_SLOTS);

    if (!(entry & GREY_SLOTS)) {
        if (marks_reached(&heap->memory.marks, word) ||
            deferred_add(&pool->deferred, &entry, 1) == 0 ||
            !marks_reach(&heap->memory.marks, word))
            return;
        notice_locked(pool, word);
    }
    /* A large object is found again by its header. */
    const bool is_large = heap_window_of(heap, word)->use == WINDOW_LARGE;
    note_overflow(
        pool, heap_window_of(heap, is_large ? large_at(&heap->memory.large, word)->object : word));
}

void grey_put_locked(struct grey_pool *pool, const grey *entries, size_t count)
{
    CHECK(mutex_is_held(&pool->lock.mutex));
    const size_t fitting = min_size(count, pool->capacity - pool->count);
    memcpy(pool->stack + pool->count, entries, fitting * sizeof *entries);
    pool->count += fitting;
    for (size_t i = fitting; i < count; i++)
        overflow(pool, entries[i]);
    if (count != 0)
        RELAXED_STORE(&pool->hungry, false);
}

void grey_put(struct grey_pool *pool, const grey *entries, size_t count)
{
    lock_take(&pool->lock);
    grey_put_locked(pool, entries, count);
    lock_release(&pool->lock);
}

static bool take_locked(struct grey_pool *pool, grey *entries, size_t most, struct packet *packet)
{
    if (pool->exclusive && pool->holders != 0)
        return false;
    if (pool->count != 0) {
        packet->count = min_size(divide_up(pool->count, pool->exclusive ? 1 : 2), most);
        pool->count -= packet->count;
        memcpy(entries, pool->stack + pool->count, packet->count * sizeof *entries);
    } else if (!deferred_is_empty(&pool->deferred) &&
               (packet->count = deferred_take(&pool->deferred, entries, most)) != 0) {
        /* They come after the stack, so that as many as possible are sorted at once. */
    } else if (pool->overflow_count != 0) {
        const size_t index = pool->overflows[--pool->overflow_count];
        pool->overflowed[index] = false;
        packet->overflowed = &pool->heap->memory.space.windows[index];
    } else if (pool->owners.last != nullptr) {
        while (pool->owners.last != nullptr && packet->owners < min_size(most, OWNERS_AT_ONCE))
            entries[packet->owners++] = (grey)chain_pop(&pool->owners);
    } else if (ephemerons_are_screening(&pool->ephemerons)) {
        packet->screens = true;
    } else if (pool->holders == 0 && ephemerons_are_ready(&pool->ephemerons)) {
        pool->exclusive = true;
    } else {
        RELAXED_STORE(&pool->hungry, true);
        return false;
    }
    packet->exclusive = pool->exclusive;
    pool->holders++;
    return true;
}

bool grey_take(struct grey_pool *pool, grey *entries, size_t most, struct packet *packet)
{
    *packet = (struct packet){};
    lock_take(&pool->lock);
    const bool taken = take_locked(pool, entries, most, packet);
    lock_release(&pool->lock);
    return taken;
}

void grey_return(struct grey_pool *pool, const grey *entries, size_t count, size_t bytes)
{
    lock_take(&pool->lock);
    grey_put_locked(pool, entries, count);
    pool->holders--;
    if (pool->ephemerons.due_bytes != 0)
        pool->marked_late += bytes;
    pool->exclusive = ephemerons_are_waiting(&pool->ephemerons);
    lock_release(&pool->lock);
}

bool grey_is_empty(struct grey_pool *pool)
{
    lock_take(&pool->lock);
    const bool empty = pool->count == 0 && pool->overflow_count == 0 && pool->holders == 0 &&
                       deferred_is_empty(&pool->deferred) && pool->owners.last == nullptr &&
                       !ephemerons_are_ready(&pool->ephemerons) &&
                       !ephemerons_are_judged(&pool->ephemerons);
    lock_release(&pool->lock);
    return empty;
}
