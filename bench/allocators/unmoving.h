/* The part of interface.h that all the peers share. An object is its slots and then its bytes,
   with no header; roots are plain locals; there is no barrier and no safepoint. */

typedef struct peer_mutator mutator;

#define PUSH_ROOTS(m, name, count) ref name[count] = {}
#define pop_roots(m, count) (void)(m)
#define begin_blocking(m) (void)(m)
#define end_blocking(m) (void)(m)
#define safepoint(m) (void)(m)
#define initialise store
#define allocate_pinned(m, bytes) allocate(m, 0, bytes)
#define pin(m, object) ((void)(m), (void)(object))
#define unpin(m, object) ((void)(m), (void)(object))

#define stack_new(m, slots) allocate(m, slots, 0)
#define stack_open(m, stack) ((void)(m), (ref *)(stack))
#define stack_close(m, stack) ((void)(m), (void)(stack))

/* The slots of a weak entry. */
enum {
    WEAK_KEY,
    WEAK_VALUE,
    WEAK_SLOTS,
};

INLINE bool same(mutator *, ref one, ref other)
{
    return one == other;
}

INLINE ref load(mutator *, ref object, size_t slot)
{
    return ((const ref *)object)[slot];
}

INLINE void store(mutator *, ref object, size_t slot, ref value)
{
    ((ref *)object)[slot] = value;
}

INLINE void *bytes_of(ref object, size_t slots)
{
    return (ref *)object + slots;
}

INLINE ref weak_value(mutator *m, ref entry)
{
    return load(m, entry, WEAK_VALUE);
}

INLINE ref *granted(void *memory)
{
    if (!memory)
        quit(EXIT_OUT_OF_MEMORY, "out of memory: the allocator refused an object");
    return memory;
}
