/* interface.h on the Boehm-Demers-Weiser collector. Small objects come off free lists that each
   thread pops inline, which is faster than calling GC_malloc, as PLAIN_BDWGC does. */
#include "allocators/unmoving.h"

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include <gc/gc.h>
#include <gc/gc_tiny_fl.h>

#ifdef PLAIN_BDWGC
#define ON_ALLOCATOR(name) name##_on_plain_bdwgc
#define INLINE_FREE_LISTS false
#else
#define ON_ALLOCATOR(name) name##_on_bdwgc
#define INLINE_FREE_LISTS true
#endif
#define FREES false

struct peer_mutator {
    ref *free_lists[GC_TINY_FREELISTS]; /* by size in granules, linked through the first word */
    bool registered;                    /* by attach_thread, and not from the start */
};

mutator *ON_ALLOCATOR(attach_thread)(void);
void ON_ALLOCATOR(detach_thread)(mutator *m);
#define attach_thread ON_ALLOCATOR(attach_thread)
#define detach_thread ON_ALLOCATOR(detach_thread)

INLINE ref allocate(mutator *m, size_t slots, size_t bytes)
{
    const size_t size = slots * sizeof(ref) + bytes;
    const size_t granules = (size + GC_GRANULE_BYTES - 1) / GC_GRANULE_BYTES;
    if (slots == 0)
        return (ref)granted(GC_malloc_atomic(size));
    if (!INLINE_FREE_LISTS || granules >= GC_TINY_FREELISTS)
        return (ref)granted(GC_malloc(size));
    ref *object = m->free_lists[granules];
    if (ELDER_UNLIKELY(!object))
        object = granted(GC_malloc_many(granules * GC_GRANULE_BYTES));
    m->free_lists[granules] = (ref *)*object;
    /* A collection may stop this thread anywhere, and must always find the rest of the list. */
    __atomic_signal_fence(__ATOMIC_RELEASE);
    *object = 0;
    return (ref)object;
}

INLINE void release(mutator *m, ref object)
{
    (void)m, (void)object;
}
