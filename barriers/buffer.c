/* An exact store buffer (Adam, chapter 2.7.1.1): the interesting slots, in the order stored.
 *
 * A bit for each word keeps duplicates out, so the buffer's length follows the slots and not the
 * stores. When it is full all the same, the slot's window is noted, and scanned whole. */
#include "barriers/schemes.h"
#include "framework/runtime/scan.h"

#include <string.h>

enum {
    BYTES_PER_ENTRY = 512, /* of the heap */
    LOOKAHEAD = 8,
};

struct buffer {
    struct barrier barrier;
    elder_value **slots;
    size_t count, capacity;
    uint64_t *present;
};

static struct buffer *buffer_of(const elder_heap *heap)
{
    return CONTAINER_OF(heap->barrier, struct buffer, barrier);
}

static bool init(elder_heap *heap)
{
    struct buffer *const buffer = buffer_of(heap);
    const size_t per_window = heap->memory.space.window_bytes / BYTES_PER_ENTRY;
    buffer->capacity = heap->settings.heap.max / heap->memory.space.window_bytes * per_window;
    buffer->barrier.bytes_per_window = heap->memory.space.window_bytes / WORD / 8;
    buffer->slots =
        space_table(&heap->memory.space, per_window * sizeof *buffer->slots, TABLE_KEPT);
    buffer->present =
        space_table(&heap->memory.space, buffer->barrier.bytes_per_window, TABLE_RETURNABLE);
    return buffer->slots != nullptr && buffer->present != nullptr;
}

static void record(elder_heap *heap, elder_value *slot, elder_stamp)
{
    struct buffer *const buffer = buffer_of(heap);
    const size_t index = word_index(&heap->memory.layout, slot);
    if (bitmap_test(buffer->present, index))
        return;
    if (buffer->count == buffer->capacity) {
        dirty_add(&heap->dirty, window_index(&heap->memory.layout, slot));
        return;
    }
    buffer->present[index / 64] |= (uint64_t)1 << index % 64;
    buffer->slots[buffer->count++] = slot;
}

static void forget(const elder_heap *heap, const elder_value *slot)
{
    const size_t index = word_index(&heap->memory.layout, slot);
    bitmap_fill(buffer_of(heap)->present, index, index + 1, false);
}

static void scan_buffer(elder_heap *heap, struct scan *scan)
{
    struct buffer *const buffer = buffer_of(heap);
    const size_t count = buffer->count;
    buffer->barrier.other_bytes =
        max_size(buffer->barrier.other_bytes, count * sizeof *buffer->slots);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        elder_value *const slot = buffer->slots[i];
        __builtin_prefetch(buffer->slots[min_size(i + LOOKAHEAD, count - 1)]);
        if (scan_slot(scan, slot))
            buffer->slots[kept++] = slot;
        else
            forget(heap, slot);
    }
    /* Copying has added those from `count` on. */
    memmove(buffer->slots + kept, buffer->slots + count,
            (buffer->count - count) * sizeof *buffer->slots);
    buffer->count -= count - kept;
    buffer->barrier.pruned = SIZE_MAX; /* it has dropped the dead too */
    dirty_rescan(scan);
}

static bool prune(elder_heap *heap)
{
    struct buffer *const buffer = buffer_of(heap);
    size_t *const at = &buffer->barrier.pruned;
    for (size_t done = 0; done < PRUNED_AT_ONCE && *at < buffer->count; done++) {
        if (marks_spared(&heap->memory.marks, buffer->slots[*at])) {
            ++*at;
        } else {
            forget(heap, buffer->slots[*at]);
            buffer->slots[*at] = buffer->slots[--buffer->count];
        }
    }
    return *at < buffer->count;
}

static struct backlog backlog(const elder_heap *heap)
{
    return dirty_backlog(heap, buffer_of(heap)->count);
}

static bool knows(const elder_heap *heap, const elder_value *slot, elder_stamp)
{
    return bitmap_test(buffer_of(heap)->present, word_index(&heap->memory.layout, slot)) ||
           heap->dirty.flags[window_index(&heap->memory.layout, slot)];
}

const struct barrier_scheme buffer_scheme = {.recording = ELDER_RECORD_LOG,
                                             .state_size = sizeof(struct buffer),
                                             .init = init,
                                             .record = record,
                                             .scan = scan_buffer,
                                             .prune = prune,
                                             .backlog = backlog,
                                             .knows = knows};
