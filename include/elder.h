/* Elder: a precise, moving garbage collector for language VMs.
 *
 * An object is `[slot n-1] ... [slot 0] [header] [raw bytes]`, and a reference points at the
 * header. Objects move only at safepoints, and every function that is one says so. Only a thread
 * that is attached and not blocking may touch objects or roots. A thread runs in one heap at a
 * time, and is blocking in any other that it is attached to.
 *
 * The collectors with access barriers need ELDER_ACCESS_BARRIERS to be defined in every file that
 * includes this one. References must then be compared with elder_same: see docs/collectors.md. */
#ifndef ELDER_H
#define ELDER_H

#include <elder/config.h>
#include <elder/fast_paths.h>
#include <elder/statistics.h>
#include <elder/types.h>
#include <elder/version.h>

/* ---- Heaps ---- */

/* How to read a word. It is a reference if `(word & reference_mask) == reference_tag` and
   `word & address_mask` lies in the heap. The embedder never stores a word for which
   `(word & header_mask) == header_tag`. Tags may use bits 0..2 and 48..63.
   All zeros means the default: references end in 000, and 110 is never stored. */
typedef struct {
    elder_value reference_mask, reference_tag;
    elder_value address_mask;
    elder_value header_mask, header_tag;
} elder_encoding;

/* Reports roots by calling elder_visit_roots, and neither calls anything else in Elder nor reads an
   object. It runs with the world stopped, on any thread, and maybe several times in a pause. */
typedef void elder_root_scanner(void *context, elder_visitor *visitor);

typedef struct {
    size_t size; /* sizeof(elder_embedder) */
    elder_encoding encoding;
    void *context; /* passed to each callback; any callback may be NULL */
    elder_root_scanner *scan_roots;
    /* An allocation is about to fail. Runs on the allocating thread with no lock held, and may
       use the heap or leave by longjmp. True asks for one more try. */
    bool (*out_of_memory)(void *context, elder_mutator *mutator, size_t bytes);
    /* debug.verify or debug.stress found a fault. Runs with the world stopped, or on the erring
       thread and maybe in a signal handler, and must not call Elder. If it returns, the program
       goes on: a slot is remembered or cleared, and a stale address reads as zeros. Without it,
       Elder prints the message and aborts. */
    void (*verify_failed)(void *context, const elder_error *error);
} elder_embedder;

ELDER_API elder_heap *elder_heap_new_checked(const elder_config *config,
                                             const elder_embedder *embedder, unsigned layout,
                                             enum elder_barrier compiled, elder_error *error);

/* Reads the config (NULL: the defaults), then over it the file in $ELDER_CONFIG, then
   "key=value,..." in $ELDER_OPTIONS, unless the config sets `environment` to false.
   NULL embedder: the default encoding and no callbacks. NULL on failure. */
ELDER_INLINE elder_heap *elder_heap_new(const elder_config *config, const elder_embedder *embedder,
                                        elder_error *error)
{
    const unsigned start = sizeof(struct elder_mutator_start);
    const unsigned access = ELDER_OPTED_IN ? ELDER_HAS_ACCESS_BARRIERS : 0;
    return elder_heap_new_checked(
        config, embedder, ELDER_LAYOUT | access | start << ELDER_START_SHIFT, ELDER_BARRIER, error);
}

/* Detaches the calling thread if need be. While other threads are attached it frees nothing,
   and elder_last_error says so. */
ELDER_API void elder_heap_free(elder_heap *heap);

/* Whether the address lies among those that the heap has reserved. For any thread, at any time. */
ELDER_API bool elder_contains(const elder_heap *heap, const void *address);

/* Why the calling thread's last failed or refused call on any heap or mutator failed. */
ELDER_API const elder_error *elder_last_error(void);

/* ---- Threads: all of these are safepoints ---- */

/* NULL if the calling thread is attached already, or memory ran out. */
ELDER_API elder_mutator *elder_attach(elder_heap *heap);
/* A thread that exits while attached is detached for it. */
ELDER_API void elder_detach(elder_mutator *mutator);
/* Around a call that may block: collections go on meanwhile. */
ELDER_API void elder_blocking_begin(elder_mutator *mutator);
ELDER_API void elder_blocking_end(elder_mutator *mutator);

/* fork stops every heap, but only after the pthread_atfork handlers that are newer than the first
 * heap. If one of those takes a lock that mutators wait for, call this first: it stops them now.
 * No thread may hold that lock across a safepoint, and every thread that forks must then call this.
 * The thread calls nothing more in Elder until it has forked, or has cancelled. */
ELDER_API void elder_prepare_fork(void);
ELDER_API void elder_cancel_fork(void);

/* Not a safepoint: whether elder_poll would do anything. For a loop that has state to save first.
 */
ELDER_INLINE bool elder_poll_due(elder_mutator *mutator)
{
    return ELDER_UNLIKELY(__atomic_load_n(&elder_head(mutator)->stop, __ATOMIC_RELAXED));
}

/* Call it in any loop that may run long without allocating. */
ELDER_INLINE void elder_poll(elder_mutator *mutator)
{
    if (elder_poll_due(mutator))
        elder_poll_slow(mutator);
}

/* ---- Objects ---- */

/* Not a safepoint: elder_alloc's fast path alone. NULL means "root what you hold, and call
   elder_alloc". */
ELDER_INLINE elder_object *elder_try_alloc(elder_mutator *mutator, unsigned kind, size_t slots,
                                           size_t bytes)
{
    return elder_bump(mutator, kind, slots, bytes, ELDER_RAW_ZEROED);
}

/* A safepoint. Slots and bytes come zeroed; `kind` is the embedder's own, 0..255.
   NULL when the request cannot be met. */
ELDER_INLINE elder_object *elder_alloc(elder_mutator *mutator, unsigned kind, size_t slots,
                                       size_t bytes)
{
    elder_object *const object = elder_try_alloc(mutator, kind, slots, bytes);
    return ELDER_LIKELY(object != NULL)
               ? object
               : elder_alloc_by_shape(mutator, kind, slots, bytes, ELDER_RAW_ZEROED);
}

/* The same two, for raw bytes that are about to be written: only the slots come zeroed. */
ELDER_INLINE elder_object *elder_try_alloc_unzeroed(elder_mutator *mutator, unsigned kind,
                                                    size_t slots, size_t bytes)
{
    return elder_bump(mutator, kind, slots, bytes, ELDER_RAW_UNDEFINED);
}

ELDER_INLINE elder_object *elder_alloc_unzeroed(elder_mutator *mutator, unsigned kind, size_t slots,
                                                size_t bytes)
{
    elder_object *const object = elder_try_alloc_unzeroed(mutator, kind, slots, bytes);
    return ELDER_LIKELY(object != NULL)
               ? object
               : elder_alloc_by_shape(mutator, kind, slots, bytes, ELDER_RAW_UNDEFINED);
}

/* A safepoint. As elder_alloc, for an object that never moves. It dies like any other. */
ELDER_API elder_object *elder_alloc_pinned(elder_mutator *mutator, unsigned kind, size_t slots,
                                           size_t bytes);

/* A safepoint. As elder_alloc_pinned, and the raw bytes lie on a multiple of 16. */
ELDER_API elder_object *elder_alloc_aligned(elder_mutator *mutator, unsigned kind, size_t slots,
                                            size_t bytes);

/* A safepoint. As elder_alloc, for an object whose raw bytes are reached without elder_data, as a
   struct's members are. It is pinned for life if the collector could not otherwise allow that. */
ELDER_INLINE elder_object *elder_alloc_struct(elder_mutator *mutator, unsigned kind, size_t slots,
                                              size_t bytes)
{
    return ELDER_OPTED_IN && bytes != 0 && elder_start(mutator)->guards_bytes
               ? elder_alloc_pinned(mutator, kind, slots, bytes)
               : elder_alloc(mutator, kind, slots, bytes);
}

/* The words that an object takes. */
#define ELDER_WORDS(slots, bytes) ((slots) + 1 + ((bytes) + 7) / 8)

/* Makes an object in the embedder's own memory, with its slots zeroed and its raw bytes as they
   are. It never moves or dies, and its slots are roots until it is removed. Neither is a safepoint.
 */
ELDER_API elder_object *elder_add_static(elder_heap *heap, elder_value *words, size_t word_count,
                                         unsigned kind, size_t slots, size_t bytes);
ELDER_API void elder_remove_static(elder_heap *heap, elder_object *object);

/* The raw bytes, 8-byte aligned. With access barriers the call counts as a write to all of them. */
ELDER_INLINE void *elder_data(elder_object *object)
{
    return (elder_value *)(elder_may_be_doubled() ? elder_expose(object) : object) + 1;
}

ELDER_INLINE unsigned elder_kind(const elder_object *object)
{
    return (unsigned)(elder_header_of(object) >> ELDER_KIND_SHIFT) & ELDER_MAX_KIND;
}

ELDER_INLINE size_t elder_slot_count(const elder_object *object)
{
    return elder_slots_in(elder_header_of(object));
}

/* Exactly what was asked for, or what it has been shrunk to. */
ELDER_INLINE size_t elder_byte_count(const elder_object *object)
{
    const elder_value header = elder_header_of(object);
    if (header & ELDER_HEADER_LARGE)
        return *((const elder_value *)object - elder_slots_in(header) - 1);
    return (size_t)(uint16_t)(header >> ELDER_WORDS_SHIFT) * 8 -
           (header >> ELDER_PADDING_SHIFT & 7);
}

/* These two convert in the default encoding. */
ELDER_INLINE elder_value elder_ref(elder_object *object)
{
    return (elder_value)object;
}

ELDER_INLINE elder_object *elder_deref(elder_value value)
{
    return (elder_object *)value;
}

/* Not a safepoint. Whether two values are one object, with one tag, or one immediate. Only with
   access barriers may that differ from `==`. */
ELDER_INLINE bool elder_same(elder_mutator *mutator, elder_value one, elder_value other)
{
    return one == other || (elder_may_be_doubled() && elder_same_slow(mutator, one, other));
}

/* ---- Loads and stores: never safepoints ---- */

/* For the functions that take a slot's address; never read or write through it. */
ELDER_INLINE elder_value *elder_slot(elder_object *object, size_t slot)
{
    return (elder_value *)object - 1 - slot;
}

ELDER_INLINE elder_value elder_load_at(elder_mutator *mutator, const elder_value *slot)
{
    return elder_read(mutator, NULL, slot);
}

ELDER_INLINE elder_value elder_load(elder_mutator *mutator, const elder_object *object, size_t slot)
{
    return elder_read(mutator, object, (const elder_value *)object - 1 - slot);
}

ELDER_INLINE void elder_store_at(elder_mutator *mutator, elder_value *slot, elder_value value)
{
    if (!elder_divert(mutator, NULL, slot, value))
        elder_write(mutator, slot, value);
}

ELDER_INLINE void elder_store(elder_mutator *mutator, elder_object *object, size_t slot,
                              elder_value value)
{
    if (!elder_divert(mutator, object, elder_slot(object, slot), value))
        elder_write(mutator, elder_slot(object, slot), value);
}

/* The first store to a slot of an object that this thread has allocated at or since its last
   safepoint. It has no write barrier below slot ELDER_INLINE_SLOTS. */
ELDER_INLINE void elder_init(elder_mutator *mutator, elder_object *object, size_t slot,
                             elder_value value)
{
    if (ELDER_UNLIKELY(slot >= ELDER_INLINE_SLOTS))
        elder_store(mutator, object, slot, value);
    else if (!ELDER_OPTED_IN)
        *elder_slot(object, slot) = value;
    else if (!elder_divert(mutator, object, elder_slot(object, slot), value))
        ELDER_WRITE(elder_slot(object, slot), value);
}

/* As memmove: the ranges may overlap. */
ELDER_API void elder_copy_slots(elder_mutator *mutator, elder_object *to, size_t to_first,
                                const elder_object *from, size_t from_first, size_t count);
ELDER_API void elder_fill_slots(elder_mutator *mutator, elder_object *object, size_t first,
                                size_t count, elder_value value);
/* Sequentially consistent. On failure `*expected` receives what the slot holds. */
ELDER_API bool elder_compare_and_swap(elder_mutator *mutator, elder_object *object, size_t slot,
                                      elder_value *expected, elder_value desired);

/* ---- Elements: the slots again, numbered from the lowest address up ---- */

/* The address of element 0, which is the last slot. Element i is at that plus i. */
ELDER_INLINE elder_value *elder_elements(elder_object *object)
{
    return (elder_value *)object - elder_slot_count(object);
}

/* Not a safepoint. As memmove. */
ELDER_INLINE void elder_copy_elements(elder_mutator *mutator, elder_object *to, size_t to_first,
                                      const elder_object *from, size_t from_first, size_t count)
{
    elder_copy_slots(mutator, to, elder_slot_count(to) - to_first - count, from,
                     elder_slot_count(from) - from_first - count, count);
}

/* ---- Changing an object's size ----
 *
 * The first `named` slots keep their numbers as slots, and the others keep theirs as elements. The
 * result has `named + elements` slots. No other thread may be using the object. */

/* Not a safepoint. In place; false, with no change, if either size would grow. */
ELDER_API bool elder_shrink_elements(elder_mutator *mutator, elder_object *object, size_t named,
                                     size_t elements, size_t bytes);
/* A safepoint, across which the object needs no root. A new object with the old one's contents and
   then zeros, pinned and aligned if that was allocated so. NULL on failure. */
ELDER_API elder_object *elder_grow_elements(elder_mutator *mutator, elder_object *object,
                                            size_t named, size_t elements, size_t bytes);

/* The same two for an object whose slots all keep their numbers. */
ELDER_INLINE bool elder_shrink(elder_mutator *mutator, elder_object *object, size_t slots,
                               size_t bytes)
{
    return elder_shrink_elements(mutator, object, slots, 0, bytes);
}

ELDER_INLINE elder_object *elder_grow(elder_mutator *mutator, elder_object *object, size_t slots,
                                      size_t bytes)
{
    return elder_grow_elements(mutator, object, slots, 0, bytes);
}

/* ---- Roots: read and written directly, with no barrier; never safepoints ---- */

/* They come zeroed and never move. NULL if heap.root_stack would be exceeded. */
ELDER_INLINE elder_value *elder_push_roots(elder_mutator *mutator, size_t count)
{
    struct elder_mutator_head *const head = elder_head(mutator);
    elder_value *const first = head->roots_top;
    if (ELDER_UNLIKELY(count > ELDER_MAX_PUSH ||
                       (uintptr_t)first + count * sizeof *first > (uintptr_t)head->roots_end)) {
        elder_roots_overflowed(mutator, count);
        return NULL;
    }
    head->roots_top = first + count;
    for (size_t i = 0; i < count; i++)
        first[i] = 0;
    return first;
}

ELDER_INLINE void elder_pop_roots(elder_mutator *mutator, size_t count)
{
    struct elder_mutator_head *const head = elder_head(mutator);
    /* Signed, so that it cannot wrap round below address 0. */
    const intptr_t top = (intptr_t)((uintptr_t)head->roots_top - count * sizeof(elder_value));
    if (ELDER_UNLIKELY(count > ELDER_MAX_PUSH || top < (intptr_t)head->roots_base))
        elder_roots_underflowed(mutator, count);
    else
        head->roots_top = (elder_value *)top;
}

/* How many roots are pushed: note it before a setjmp, and pop down to it after the longjmp. */
ELDER_INLINE size_t elder_root_count(elder_mutator *mutator)
{
    const struct elder_mutator_head *const head = elder_head(mutator);
    return (size_t)(head->roots_top - head->roots_base);
}

/* Global roots. Ranges may overlap. False if memory ran out. */
ELDER_API bool elder_add_roots(elder_heap *heap, elder_value *first, size_t count);
ELDER_API void elder_remove_roots(elder_heap *heap, elder_value *first);

/* Ambiguous roots: memory that may hold anything, such as a fiber's stack. A word there that points
   at, into or just past an object keeps it alive and in place. False if memory ran out, or if the
   collector needs access barriers. */
ELDER_API bool elder_add_ambiguous_roots(elder_heap *heap, const void *start, size_t bytes);
ELDER_API void elder_remove_ambiguous_roots(elder_heap *heap, const void *start);

/* A scanner for one thread's own stack, until it detaches. NULL removes it. */
ELDER_API void elder_set_root_scanner(elder_mutator *mutator, elder_root_scanner *scanner,
                                      void *context);
/* A root may be reported more than once, and may be pushed or global too. */
ELDER_API void elder_visit_roots(elder_visitor *visitor, elder_value *first, size_t count);

/* ---- Slots outside the heap that an object owns ---- */

/* The owner is dead. It runs on any thread, and must not call Elder. It returns how many bytes to
 * take off those that elder_add_external has declared. */
typedef size_t elder_releaser(void *context);

/* A safepoint. An object with no slots or bytes for the embedder, which never moves, and is open.
 * It keeps alive the slots that the scanner reports, which no other owner may report. The scanner
 * runs as a root scanner does, but also in opening and closing, and beside the program while the
 * owner is closed. `release` may be NULL. Neither waits for a lock that is held across a call of
 * Elder. */
ELDER_API elder_object *elder_owner_new(elder_mutator *mutator, unsigned kind,
                                        elder_root_scanner *scan, elder_releaser *release,
                                        void *context);
ELDER_API void *elder_owner_context(const elder_object *owner);
/* The rest are not safepoints. Only while a thread has the owner open may it touch those slots, or
 * change what the scanner reads; they and the owner are then roots. It must be reachable when it is
 * opened. Counted. False if memory ran out. */
ELDER_API bool elder_owner_open(elder_mutator *mutator, elder_object *owner);
/* False unless this thread has it open. Detaching closes whatever is left open. */
ELDER_API bool elder_owner_close(elder_mutator *mutator, elder_object *owner);
/* The same, if the thread has only read it. That costs the next pause nothing. */
ELDER_API bool elder_owner_close_unchanged(elder_mutator *mutator, elder_object *owner);
/* Closes it, and neither of its functions is called again. */
ELDER_API bool elder_owner_disown(elder_mutator *mutator, elder_object *owner);

/* ---- Collecting ---- */

enum elder_collection {
    ELDER_COLLECT_YOUNG, /* one collection of the youngest generation */
    ELDER_COLLECT_FULL,  /* reclaims everything dead at the call, and compacts the rest */
    ELDER_COLLECT_START, /* begins a cycle that ends in a compaction; returns at once where that
                            is concurrent */
};

/* A safepoint. */
ELDER_API void elder_collect(elder_mutator *mutator, enum elder_collection collection);

/* Declares memory outside the heap that objects own (or, if negative, no longer own), so that
   its growth brings collections nearer. Any thread may call it; never a safepoint. */
ELDER_API void elder_add_external(elder_heap *heap, ptrdiff_t bytes);

/* ---- Identity: never safepoints ---- */

/* Counted. Keeps the object alive and in place, and its raw bytes safe to hand to read() or
   write(). Where an object may have two addresses, that holds for the one that was passed. False if
   memory ran out. */
ELDER_API bool elder_pin(elder_mutator *mutator, elder_object *object);
ELDER_API void elder_unpin(elder_mutator *mutator, elder_object *object);
/* Stable for the object's life and well mixed in all bits; 0 only if memory ran out, or on misuse.
 */
ELDER_API uint64_t elder_hash(elder_mutator *mutator, elder_object *object);

/* ---- Weakness ---- */

/* A safepoint; `key` and `value` need not be rooted across it. An ephemeron keeps its value alive
   only while something else keeps its key alive; with a value of 0 it is a weak reference.
   Reach its contents only through the three functions that follow, which are not safepoints. */
ELDER_API elder_object *elder_ephemeron_new(elder_mutator *mutator, unsigned kind, elder_value key,
                                            elder_value value);
/* Both are 0 once the key is dead. */
ELDER_API elder_value elder_ephemeron_key(elder_mutator *mutator, const elder_object *ephemeron);
ELDER_API elder_value elder_ephemeron_value(elder_mutator *mutator, const elder_object *ephemeron);
/* Does nothing once the key is dead. */
ELDER_API void elder_ephemeron_set_value(elder_mutator *mutator, elder_object *ephemeron,
                                         elder_value value);

/* A safepoint. When the object is found dead, it and all it refers to are kept, and `reference`
   joins the heap's finalization queue, once for each call. Ephemerons that have it as their key
   hold until it dies again. False if memory ran out. */
ELDER_API bool elder_finalize(elder_mutator *mutator, elder_value reference);
/* Takes a reference off the queue, or returns 0. Not a safepoint. The object is an ordinary one
   again: it may be stored, or registered anew. */
ELDER_API elder_value elder_next_finalized(elder_mutator *mutator);
/* A safepoint, for a VM that is about to exit. Puts every registered object on the queue, dead or
   alive, and returns how long the queue then is. */
ELDER_API size_t elder_finalize_all(elder_mutator *mutator);

#endif
