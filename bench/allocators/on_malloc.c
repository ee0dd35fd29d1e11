#undef ALLOCATOR_HEADER
#define ALLOCATOR_HEADER "allocators/on_malloc.h"
#include "allocators/interface.h"

#include <limits.h>
#include <malloc.h>

/* Freed memory stays with the process, as a collector's does, and is not faulted in again. */
static void open_heap(const struct job *job, size_t heap_bytes)
{
    (void)job, (void)heap_bytes;
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
}

const struct allocator ON_ALLOCATOR(allocator) = {
    .name = "malloc",
    .summary = "The C library's, with explicit frees",
    .workloads = ON_ALLOCATOR(workloads),
    .unbounded = true,
    .open = open_heap,
    .run = ON_ALLOCATOR(run_threads),
};
