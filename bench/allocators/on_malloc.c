#undef ALLOCATOR_HEADER
#define ALLOCATOR_HEADER "allocators/on_malloc.h"
#include "allocators/interface.h"

#include <limits.h>
#include <malloc.h>

/* Freed memory stays with the process, as a collector's does, and is not faulted in again. */
static void open_heap(const elder_config *config, size_t heap_bytes)
{
    (void)config, (void)heap_bytes;
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
}

const struct allocator ON_ALLOCATOR(allocator) = {
    .name = "malloc",
    .workloads = ON_ALLOCATOR(workloads),
    .open = open_heap,
    .run = ON_ALLOCATOR(run_threads),
};
