#undef ALLOCATOR_HEADER
#define ALLOCATOR_HEADER "allocators/on_mimalloc.h"
#include "allocators/interface.h"

#include <dlfcn.h>
#include <stdio.h>

void *(*mimalloc_small)(size_t size);
void *(*mimalloc_any)(size_t size);
void (*mimalloc_free)(void *memory);
void (*mimalloc_collect)(bool force);

static void *loaded(void *handle)
{
    if (!handle)
        quit(EXIT_ERROR, "cannot load mimalloc: %s", dlerror());
    return handle;
}

#define FUNCTION(library, name) (__extension__(typeof(name) *) loaded(dlsym(library, #name)))

static void open_heap(const struct job *job, size_t heap_bytes)
{
    (void)job, (void)heap_bytes;
    char name[32];
    snprintf(name, sizeof name, "libmimalloc.so.%d", MI_MALLOC_VERSION / 100);
    void *const library = loaded(dlopen(name, RTLD_NOW | RTLD_LOCAL));
    mimalloc_small = FUNCTION(library, mi_malloc_small);
    mimalloc_any = FUNCTION(library, mi_malloc);
    mimalloc_free = FUNCTION(library, mi_free);
    mimalloc_collect = FUNCTION(library, mi_collect);
    FUNCTION(library, mi_option_enable)(mi_option_large_os_pages);
}

const struct allocator ON_ALLOCATOR(allocator) = {
    .name = "mimalloc",
    .summary = "With explicit frees",
    .workloads = ON_ALLOCATOR(workloads),
    .unbounded = true,
    .open = open_heap,
    .run = ON_ALLOCATOR(run_threads),
};
