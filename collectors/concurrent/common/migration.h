/* The state of a collector with access barriers, and the stages that it goes through in each cycle.
 *
 * A stage's steps are serial steps of the cycle. The first stage that stops the world is the flip.
 * stages.h runs them. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COMMON_MIGRATION_H
#define ELDER_COLLECTORS_CONCURRENT_COMMON_MIGRATION_H

#include "collectors/concurrent/common/spaces.h"
#include "framework/runtime/mutator.h"

enum entry {
    ENTER_AT_ONCE,
    ENTER_BY_HANDSHAKE, /* its steps come after every thread has answered */
    ENTER_BY_STOP,      /* its one step has the world stopped */
};

enum outcome {
    STAGE_GOES_ON,
    STAGE_ENDS,
    STAGE_GOES_BACK, /* to the one before */
    STAGE_REPEATS,   /* from the first, with more sources */
};

struct stage {
    enum entry entry;
    /* In force from the handshake, or from a stop that ends the stage, until the next of either. */
    const struct access_barrier *barrier;
    void (*greet)(elder_mutator *mutator); /* see handshake_begin */
    /* Without one, the stage does its shared work, if any, until none is left to claim. */
    enum outcome (*step)(elder_heap *heap);
    /* Work that mutators may help with, after the flip. It returns the bytes dealt with, or 0. A
     * helper may still be at it when the stage ends, but not after the next handshake or stop. */
    size_t (*share)(elder_heap *heap, struct copy_space *own);
};

/* Returns the to-space version of an object in from-space, which it makes whole if need be. Any
 * running thread may call it after the flip. `own` is that thread's, or null. */
typedef elder_value *forwarder(elder_heap *heap, struct copy_space *own, elder_value *object);

struct method {
    const struct stage *stages;
    size_t stage_count;
    forwarder *forward;
    struct extras extras;
    bool frees_early; /* it releases each source once that is copied */
    /* For the mechanism that `forward` belongs to. */
    bool (*init)(elder_heap *heap);
    void (*rekey_into)(elder_heap *heap, const struct window *target); /* may be null */
};

struct migration {
    const struct method *method;
    struct spaces spaces;
    uint64_t cycle; /* counts them */
    const struct stage *stage;
    const struct stage *shared; /* the same, if it has work to share; or null. Atomic */
    bool is_entered, is_greeting;
    size_t work;           /* bytes, since the stages last reported */
    struct copy_space own; /* the steps' */

    /* Each is defined by one file here, or is null. free() undoes them. */
    struct remapping *remapping;
    struct cheney *cheney;
    struct placement *placement;
};

ELDER_INLINE bool is_in_from_space(const elder_heap *heap, const elder_value *word)
{
    const struct layout *const layout = &heap->memory.layout;
    return spaces_has(&heap->migration->spaces, layout,
                      ((uintptr_t)word - (uintptr_t)layout->base) / WORD);
}

ELDER_INLINE bool refers_to_from_space(const elder_heap *heap, elder_value value)
{
    const struct layout *const layout = &heap->memory.layout;
    return spaces_has(&heap->migration->spaces, layout, target_index(layout, value));
}

/* Any value, but with its object's to-space version in place of a from-space one. */
ELDER_INLINE elder_value forwarded(elder_heap *heap, struct copy_space *own, elder_value value)
{
    if (ELDER_LIKELY(!refers_to_from_space(heap, value)))
        return value;
    elder_value *const object = address_in(value);
    return retarget(value, object, heap->migration->method->forward(heap, own, object));
}

/* A slot may lead to a version that another thread has just made. */
ELDER_INLINE elder_value load_slot(const elder_value *slot)
{
    return __atomic_load_n(slot, __ATOMIC_ACQUIRE);
}

/* For a slot that held the value, which refers to from-space. Returns it forwarded, and writes that
 * back unless the program has stored something else meanwhile. */
static __attribute__((noinline, unused)) elder_value heal(elder_heap *heap, struct copy_space *own,
                                                          const elder_value *slot,
                                                          elder_value value)
{
    const elder_value healed = forwarded(heap, own, value);
    (void)__atomic_compare_exchange_n((elder_value *)(uintptr_t)slot, &value, healed, false,
                                      __ATOMIC_SEQ_CST, __ATOMIC_RELAXED);
    return healed;
}

/* A load barrier that keeps the to-space invariant. A slot takes its slow path only once. */
static inline elder_value load_and_heal(elder_mutator *mutator, const elder_object *,
                                        const elder_value *slot)
{
    const elder_value value = load_slot(slot);
    return ELDER_UNLIKELY(refers_to_from_space(mutator->heap, value))
               ? heal(mutator->heap, &mutator->copy_space, slot, value)
               : value;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the builtin writes both. */
static inline bool swap_slot(elder_value *slot, elder_value *expected, elder_value desired)
{
    return __atomic_compare_exchange_n(slot, expected, desired, false, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST);
}

/* For a slot outside from-space. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the builtin writes it. */
static inline void store_forwarded(elder_mutator *mutator, elder_value *slot, elder_value value)
{
    __atomic_store_n(slot, forwarded(mutator->heap, &mutator->copy_space, value), __ATOMIC_RELEASE);
}

/* Likewise, as elder_compare_and_swap. Every store to the slot forwards its value. */
static inline bool swap_forwarded(elder_mutator *mutator, elder_value *slot, elder_value *expected,
                                  elder_value desired)
{
    elder_heap *const heap = mutator->heap;
    struct copy_space *const own = &mutator->copy_space;
    elder_value found = load_slot(slot);
    if (refers_to_from_space(heap, found))
        (void)heal(heap, own, slot, found);
    found = forwarded(heap, own, *expected);
    if (swap_slot(slot, &found, forwarded(heap, own, desired)))
        return true;
    *expected = found;
    return false;
}

#endif
