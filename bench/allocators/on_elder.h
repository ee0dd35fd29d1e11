/* interface.h on Elder. A build that chooses its barriers also defines COMPILED_SUFFIX. */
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
#define same elder_same
#define before_sleep() (void)0

[[noreturn]] void refused_by_elder(void) __attribute__((cold));

INLINE ref allocate(mutator *m, size_t slots, size_t bytes)
{
    elder_object *const object = elder_alloc_unzeroed(m, 0, slots, bytes);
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

INLINE void initialise(mutator *m, ref object, size_t slot, ref value)
{
    elder_init(m, elder_deref(object), slot, value);
}

INLINE void *bytes_of(ref object, size_t)
{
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

INLINE ref allocate_pinned(mutator *m, size_t bytes)
{
    elder_object *const object = elder_alloc_pinned(m, 0, 0, bytes);
    if (!object)
        refused_by_elder();
    return elder_ref(object);
}

INLINE void pin(mutator *m, ref object)
{
    if (!elder_pin(m, elder_deref(object)))
        refused_by_elder();
}

INLINE void unpin(mutator *m, ref object)
{
    elder_unpin(m, elder_deref(object));
}

INLINE ref weak_new(mutator *m, ref key, ref value)
{
    elder_object *const entry = elder_ephemeron_new(m, 0, key, value);
    if (!entry)
        refused_by_elder();
    return elder_ref(entry);
}

INLINE bool weak_has_key(mutator *m, ref entry, ref key)
{
    return same(m, elder_ephemeron_key(m, elder_deref(entry)), key);
}

INLINE ref weak_value(mutator *m, ref entry)
{
    return elder_ephemeron_value(m, elder_deref(entry));
}

INLINE bool weak_is_cleared(mutator *m, ref entry)
{
    return elder_ephemeron_key(m, elder_deref(entry)) == 0;
}

/* Its slots are in malloc memory. */
struct owned_stack {
    size_t count;
    ref slots[];
};

ref new_stack_on_elder(mutator *m, size_t slots);
#define stack_new new_stack_on_elder

INLINE ref *stack_open(mutator *m, ref stack)
{
    if (!elder_owner_open(m, elder_deref(stack)))
        refused_by_elder();
    return ((struct owned_stack *)elder_owner_context(elder_deref(stack)))->slots;
}

INLINE void stack_close(mutator *m, ref stack)
{
    elder_owner_close(m, elder_deref(stack));
}

INLINE void finalize(mutator *m, ref object, finalizer *)
{
    if (!elder_finalize(m, object))
        refused_by_elder();
}

INLINE void run_finalizers(mutator *m, finalizer *function)
{
    enum {
        AT_ONCE = 8
    };
    ref object;
    for (size_t i = 0; i < AT_ONCE && (object = elder_next_finalized(m)) != 0; i++)
        function(object);
}
