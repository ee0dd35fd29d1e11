/* Shading the roots, which starts a snapshot-at-the-beginning (SATB) marking. See satb_roots.h. */
#include "framework/collection/satb_roots.h"

#include "framework/runtime/owners.h"
#include "framework/runtime/roots.h"
#include "framework/runtime/shading.h"

void satb_shade_roots(elder_heap *heap, size_t queues)
{
    struct shading shading;
    shading_begin(&shading, heap);
    roots_scan(&shading.scan);
    owners_begin_round(&shading.scan);
    for (size_t i = 0; i < queues; i++) {
        FOR_EACH_WINDOW (window, memory_queue(&heap->memory, i))
            scan_window(&shading.scan, window);
    }
    shading_flush(&shading);
}
