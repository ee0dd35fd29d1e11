#undef ALLOCATOR_HEADER
#define ALLOCATOR_HEADER "allocators/on_bdwgc.h"
#include "allocators/interface.h"
#include "harness/placement.h"
#include "harness/report.h"

#include <sys/mman.h>
#include <unistd.h>

mutator *attach_thread(void)
{
    struct GC_stack_base stack;
    if (GC_get_stack_base(&stack) != GC_SUCCESS)
        quit(EXIT_ERROR, "bdwgc cannot find the thread's stack");
    const bool registered = GC_register_my_thread(&stack) == GC_SUCCESS;
    mutator *const m = (mutator *)granted(GC_malloc_uncollectable(sizeof *m));
    m->registered = registered;
    return m;
}

void detach_thread(mutator *m)
{
    const bool registered = m->registered;
    GC_free(m);
    if (registered)
        GC_unregister_my_thread();
}

/* Elder asks the kernel for huge pages, so bdwgc gets them too. It does not say where its heap is,
   but a pointer-free object that nearly fills the new heap does, and touches none of it. */
static void ask_for_huge_pages(void)
{
    const size_t page = (size_t)getpagesize();
    const size_t bytes = GC_get_free_bytes() / 64 * 63 / page * page;
    char *const object = GC_malloc_atomic_ignore_off_page(bytes);
    if (object)
        madvise(object - (uintptr_t)object % page, bytes, MADV_HUGEPAGE);
    GC_free(object);
}

static void on_event(GC_EventType event)
{
    if (event == GC_EVENT_START)
        send_helpers_away();
}

/* A heap of a given size is all there from the start, so bdwgc collects only when that is used up.
 * Otherwise bdwgc sizes it. */
static void open_heap(const struct job *, size_t heap_bytes)
{
    GC_set_all_interior_pointers(0);
    GC_set_no_dls(1); /* no root is static */
    GC_set_warn_proc(GC_ignore_warn_proc);
    GC_set_max_retries(2);
    GC_set_finalize_on_demand(1);
    GC_INIT();
    GC_allow_register_threads(); /* starts the parallel markers */
    note_helpers();
    GC_set_on_collection_event(on_event);
    if (heap_bytes == 0)
        return;
    const size_t page = (size_t)getpagesize();
    const size_t initial = GC_get_heap_size();
    if (heap_bytes >= initial + page && !GC_expand_hp((heap_bytes - initial) / page * page))
        quit(EXIT_OUT_OF_MEMORY, "bdwgc cannot grow its heap to %zu bytes", heap_bytes);
    GC_set_max_heap_size(heap_bytes);
    ask_for_huge_pages();
}

static void close_heap(json_t *report)
{
    json_t *const statistics = report_add_section(report, "statistics");
    report_add_count(statistics, "collections", GC_get_gc_no());
    report_add_count(statistics, "workers", (uint64_t)GC_get_parallel());
    report_add_count(statistics, "allocated_bytes", GC_get_total_bytes());
    report_add_count(statistics, "committed_bytes", GC_get_heap_size());
}

const struct allocator ON_ALLOCATOR(allocator) = {
    .name = INLINE_FREE_LISTS ? "bdwgc" : "bdwgc-plain",
    .summary = INLINE_FREE_LISTS ? "At its best, with free lists popped inline"
                                 : "The same, but calling GC_malloc, as most VMs do",
    .workloads = ON_ALLOCATOR(workloads),
    .open = open_heap,
    .run = ON_ALLOCATOR(run_threads),
    .close = close_heap,
};
