/* interface.h on Elder. A build that defines ELDER_BARRIER also defines COMPILED_SUFFIX. */
#include <elder.h>

#define PASTE(name, suffix) name##suffix
#define SUFFIXED(name, suffix) PASTE(name, suffix)
#ifndef COMPILED_SUFFIX
#define COMPILED_SUFFIX _on_elder
#endif
#define ON_ALLOCATOR(name) SUFFIXED(name, COMPILED_SUFFIX)
#define FREES false

typedef elder_mutator mutator;

mutator *attach_to_elder(void);
#define attach_thread attach_to_elder
#define detach_thread elder_detach
#define begin_blocking elder_blocking_begin
#define end_blocking elder_blocking_end
#define safepoint elder_poll
#define pop_roots elder_pop_roots

_Noreturn void refused_by_elder(void) __attribute__((cold));

INLINE ref allocate(mutator *m, size_t slots, size_t bytes)
{
    elder_object *const object = elder_alloc(m, 0, slots, bytes);
    if (!object)
        refused_by_elder();
    return elder_ref(object);
}

INLINE void release(mutator *m, ref object)
{
    (void)m, (void)object;
}

INLINE ref load(mutator *m, ref object, size_t slot)
{
    return elder_load(m, elder_deref(object), slot);
}

INLINE void store(mutator *m, ref object, size_t slot, ref value)
{
    elder_store(m, elder_deref(object), slot, value);
}

INLINE void *bytes_of(ref object, size_t slots)
{
    (void)slots;
    return elder_data(elder_deref(object));
}

INLINE ref *push_roots(mutator *m, size_t count)
{
    ref *const roots = elder_push_roots(m, count);
    if (!roots)
        refused_by_elder();
    return roots;
}

#define PUSH_ROOTS(m, name, count) ref *const name = push_roots(m, count)
