/* Shading the roots, which starts a snapshot-at-the-beginning (SATB) marking. See satb_roots.h. */
#include "framework/collection/satb_roots.h"

#include "framework/runtime/roots.h"

enum {
    SHADE_BATCH = 128
};

struct shading {
    struct scan scan;
    size_t count;
    elder_value *objects[SHADE_BATCH];
};

static void flush(struct shading *shading)
{
    elder_heap *const heap = shading->scan.heap;
    heap->parts.concurrent_marker->shade(heap, shading->objects, shading->count);
    shading->count = 0;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void shade_root(struct scan *scan, elder_value *slot)
{
    struct shading *const shading = CONTAINER_OF(scan, struct shading, scan);
    elder_value *const object = target_of(&scan->heap->memory.layout, *slot);
    /* Young objects tend to share their old targets. */
    if (shading->count != 0 && shading->objects[shading->count - 1] == object)
        return;
    shading->objects[shading->count++] = object;
    if (shading->count == SHADE_BATCH)
        flush(shading);
}

void satb_shade_roots(elder_heap *heap, size_t queues)
{
    struct shading shading = {
        .scan = {.heap = heap, .targets = heap->memory.marks.traced, .visit = shade_root}};
    roots_scan(&shading.scan);
    for (size_t i = 0; i < queues; i++) {
        FOR_EACH_WINDOW (window, memory_queue(&heap->memory, i))
            scan_window(&shading.scan, window);
    }
    flush(&shading);
}
