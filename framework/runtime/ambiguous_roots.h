/* Ambiguous roots: the threads' C stacks and registers, and the ranges that the host has added. A
 * word there that points at, into or just past an object pins it for one collection. All else is
 * precise, and moves (Bartlett, "Compacting Garbage Collection with Ambiguous Roots"; Shahriyar,
 * Blackburn and McKinley, "Fast Conservative Garbage Collection").
 *
 * Unlike the latter, allocation keeps no map of the objects: one is found by parsing near the word.
 * A stale word may bring back an object that was unreachable. That is safe, since collections keep
 * the slots of every object up to date until a marking has found it dead. */
#ifndef ELDER_FRAMEWORK_RUNTIME_AMBIGUOUS_ROOTS_H
#define ELDER_FRAMEWORK_RUNTIME_AMBIGUOUS_ROOTS_H

#include "framework/runtime/mutator.h"

enum ambiguous_scope {
    AMBIGUOUS_YOUNG, /* only the windows that a copying collection may condemn */
    AMBIGUOUS_ALL,
};

/* With the heap's lock, before the heap has any. False if memory ran out. */
bool ambiguous_enable(elder_heap *heap);

/* With the world stopped, and before anything is moved or marked. The pins last until
 * pins_end_brief, which must come in the same pause. Returns how many words it read. */
size_t ambiguous_pin(elder_heap *heap, enum ambiguous_scope scope);

/* The rest are for a running mutator's own thread, without the heap's lock. They are false, with
 * the thread's error set, if it is on a stack that the heap does not know. */

/* Before any safepoint, in a function that does not return until that is over. It makes that
 * function save all the registers in its frame. */
#define NOTE_STACK(mutator)                                                                        \
    (__builtin_unwind_init(), (mutator)->stack == nullptr || ambiguous_note_stack(mutator))
bool ambiguous_note_stack(elder_mutator *mutator);
/* Before a blocking region, under roots.conservative. */
bool ambiguous_copy_stack(elder_mutator *mutator);

/* The word of the heap that an ambiguous root points at or into, or null. */
ELDER_INLINE elder_value *ambiguous_target(const struct layout *layout, elder_value value)
{
    const elder_value high = value & ~(ADDRESS_BITS | (WORD - 1));
    const size_t index = ((value & ADDRESS_BITS) - (uintptr_t)layout->base) / WORD;
    if (ELDER_LIKELY(index >= layout->words))
        return nullptr;
    const elder_value high_bits = layout->reference_bits & ~(ADDRESS_BITS | (WORD - 1));
    const bool is_tagged = ((high ^ layout->reference_origin) & high_bits) == 0;
    return high == 0 || is_tagged ? layout->base + index : nullptr;
}

#endif
