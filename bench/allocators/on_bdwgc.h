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

/* The key is a disappearing link, hidden from the marker. The value is an ordinary reference, so
   it lives until the entry is dropped. bdwgc forgets the link when the entry dies. */
INLINE ref weak_new(mutator *m, ref key, ref value)
{
    const ref entry = allocate(m, WEAK_SLOTS, 0);
    store(m, entry, WEAK_KEY, GC_HIDE_POINTER(key));
    store(m, entry, WEAK_VALUE, value);
    if (GC_general_register_disappearing_link((void **)entry + WEAK_KEY, (void *)key) ==
        GC_NO_MEMORY)
        quit(EXIT_OUT_OF_MEMORY, "out of memory: bdwgc refused a disappearing link");
    return entry;
}

/* A link is compared and never revealed, so reading it needs no lock. */
INLINE GC_hidden_pointer hidden_key(ref entry)
{
    return __atomic_load_n((const ref *)entry + WEAK_KEY, __ATOMIC_RELAXED);
}

INLINE bool weak_has_key(mutator *, ref entry, ref key)
{
    return hidden_key(entry) == GC_HIDE_POINTER(key);
}

INLINE bool weak_is_cleared(mutator *, ref entry)
{
    return hidden_key(entry) == 0;
}

static inline void call_finalizer(void *object, void *function)
{
    ((finalizer *)(uintptr_t)function)((ref)object);
}

INLINE void finalize(mutator *, ref object, finalizer *function)
{
    GC_register_finalizer_no_order((void *)object, call_finalizer, (void *)(uintptr_t)function,
                                   nullptr, nullptr);
}

/* bdwgc cannot be asked for just a few. */
INLINE void run_finalizers(mutator *m, finalizer *function)
{
    (void)m, (void)function;
    if (GC_should_invoke_finalizers())
        GC_invoke_finalizers();
}

/* bdwgc unmaps only the blocks that were already free two collections ago. */
INLINE void before_sleep(void)
{
    GC_gcollect();
    GC_gcollect();
    GC_gcollect_and_unmap();
}
