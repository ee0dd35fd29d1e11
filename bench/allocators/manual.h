/* interface.h with explicit frees, over the includer's MANUAL_MALLOC and MANUAL_FREE. The heap is
   not bounded. */
#include "allocators/unmoving.h"

#include <string.h>

#define FREES true
#define attach_thread() nullptr
#define detach_thread(m) (void)(m)
#define finalize(m, object, f) ((void)(m), (void)(object))
#define run_finalizers(m, f) (void)(m)

INLINE ref allocate(mutator *, size_t slots, size_t bytes)
{
    ref *object = granted(MANUAL_MALLOC(slots * sizeof(ref) + bytes));
    /* Hides the pointer's origin, or the compiler makes this a calloc, which is much slower. */
    __asm__("" : "+r"(object));
    memset(object, 0, slots * sizeof(ref));
    return (ref)object;
}

INLINE void release(mutator *, ref object)
{
    MANUAL_FREE((void *)object);
}

INLINE ref weak_new(mutator *m, ref key, ref value)
{
    const ref entry = allocate(m, WEAK_SLOTS, 0);
    store(m, entry, WEAK_KEY, key);
    store(m, entry, WEAK_VALUE, value);
    return entry;
}

INLINE bool weak_has_key(mutator *m, ref entry, ref key)
{
    return load(m, entry, WEAK_KEY) == key;
}

INLINE bool weak_is_cleared(mutator *m, ref entry)
{
    (void)m, (void)entry;
    return false;
}
