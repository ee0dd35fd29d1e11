/* Shading what a scan finds. See shading.h. */
#include "framework/runtime/shading.h"

void shading_flush(struct shading *shading)
{
    elder_heap *const heap = shading->scan.heap;
    if (shading->count != 0)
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
        shading_flush(shading);
}

void shading_begin(struct shading *shading, elder_heap *heap)
{
    shading->scan =
        (struct scan){.heap = heap, .targets = heap->memory.marks.traced, .visit = shade_root};
    shading->count = 0;
}
