#include "search.h"

#include <stdlib.h>

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is that of scan.visit. */
static void leave_alone(struct scan *scan, elder_value *slot)
{
    REQUIRE(refers_into(&scan->heap->memory.layout, scan->targets, *slot));
}

struct found search_up_to(struct vm vm, elder_value youngest)
{
    elder_heap *const heap = vm.heap;
    uint8_t *const targets = calloc(heap->memory.space.window_count, 1);
    REQUIRE(targets != nullptr);
    struct scan scan = {.heap = heap,
                        .targets = targets,
                        .limit = heap_stamp_of(heap, header_of(youngest)),
                        .visit = leave_alone,
                        .remembers = true};
    stop_the_world(vm);
    FOR_EACH_WINDOW (window, &heap->memory.generations[0].windows)
        targets[space_index(&heap->memory.space, window)] =
            heap_stamp_of(heap, window->start) <= scan.limit;
    heap->parts.barrier->scan(heap, &scan);
    start_the_world(vm);
    free(targets);
    return (struct found){scan.words, scan.roots};
}
