/* Adding and removing roots. None of these is a safepoint, and a call that fails changes
   nothing. */
#include "framework/base/error.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/parking.h"

bool elder_add_roots(elder_heap *heap, elder_value *first, size_t count)
{
    if (first == nullptr || count > (UINTPTR_MAX - (uintptr_t)first) / WORD)
        return fail(thread_error(), ELDER_ERROR_MISUSE, "%zu roots at %p are not memory", count,
                    (void *)first);
    heap_lock(heap);
    const bool added = root_ranges_add(&heap->globals, (struct range){first, first + count});
    heap_unlock(heap);
    return added || fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to add roots");
}

void elder_remove_roots(elder_heap *heap, elder_value *first)
{
    heap_lock(heap);
    const bool removed = root_ranges_remove(&heap->globals, first);
    heap_unlock(heap);
    if (!removed)
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "no roots were added at %p", (void *)first);
}

bool elder_add_ambiguous_roots(elder_heap *heap, const void *start, size_t bytes)
{
    if (start == nullptr || bytes > UINTPTR_MAX - WORD - (uintptr_t)start ||
        layout_contains(&heap->memory.layout, start))
        return fail(thread_error(), ELDER_ERROR_MISUSE,
                    "%zu bytes of ambiguous roots at %p are not memory outside the heap", bytes,
                    start);
    if (heap->settings.compactor.needs_access_barriers)
        return fail(thread_error(), ELDER_ERROR_CONFIG,
                    "cannot add ambiguous roots: this collector must update every root while "
                    "objects are moving");
    heap_lock(heap);
    const bool added =
        ambiguous_enable(heap) && root_ranges_add(&heap->ambiguous, words_within(start, bytes));
    heap_unlock(heap);
    return added || fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to add ambiguous roots");
}

void elder_remove_ambiguous_roots(elder_heap *heap, const void *start)
{
    heap_lock(heap);
    const bool removed = root_ranges_remove(&heap->ambiguous, words_within(start, 0).first);
    heap_unlock(heap);
    if (!removed)
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "no ambiguous roots were added at %p",
                   start);
}

void elder_set_root_scanner(elder_mutator *mutator, elder_root_scanner *scanner, void *context)
{
    heap_lock(mutator->heap);
    mutator->scanner = scanner;
    mutator->scanner_context = context;
    parking_note_roots(mutator);
    heap_unlock(mutator->heap);
}

void elder_roots_overflowed(elder_mutator *mutator, size_t count)
{
    (void)fail(thread_error(), ELDER_ERROR_MISUSE,
               "root stack overflow: cannot push %zu roots on %zu; heap.root_stack is %zu bytes",
               count, elder_root_count(mutator), mutator->heap->settings.heap.root_stack);
}

void elder_roots_underflowed(elder_mutator *mutator, size_t count)
{
    (void)fail(thread_error(), ELDER_ERROR_MISUSE, "cannot pop %zu roots: only %zu are pushed",
               count, elder_root_count(mutator));
}
