#include "framework/collection/satb_roots.h"

#include "framework/runtime/roots.h"

enum {
    SHADE_BATCH = 128
};

struct snapshot {
    struct scan scan;
    size_t count;
    elder_value *objects[SHADE_BATCH];
};

static void flush_snapshot(struct snapshot *snapshot)
{
    elder_heap *const heap = snapshot->scan.heap;
    heap->parts.concurrent_marker->shade(heap, snapshot->objects, snapshot->count);
    snapshot->count = 0;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void shade_root(struct scan *scan, elder_value *slot)
{
    struct snapshot *const snapshot = CONTAINER_OF(scan, struct snapshot, scan);
    elder_value *const object = target_of(&scan->heap->memory.layout, *slot);
    /* Young objects tend to share their old targets. */
    if (snapshot->count != 0 && snapshot->objects[snapshot->count - 1] == object)
        return;
    snapshot->objects[snapshot->count++] = object;
    if (snapshot->count == SHADE_BATCH)
        flush_snapshot(snapshot);
}

void satb_shade_roots(elder_heap *heap, size_t queues)
{
    struct snapshot snapshot = {
        .scan = {.heap = heap, .targets = heap->memory.marks.traced, .visit = shade_root}};
    roots_scan(&snapshot.scan);
    for (size_t i = 0; i < queues; i++) {
        FOR_EACH_WINDOW (window, memory_queue(&heap->memory, i))
            scan_window(&snapshot.scan, window);
    }
    flush_snapshot(&snapshot);
}
