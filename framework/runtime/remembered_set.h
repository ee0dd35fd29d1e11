/* The remembered set as collectors use it, whichever scheme keeps it. A collector that writes a
   slot must keep the invariant of barrier.h itself, through `remember`. */
#ifndef ELDER_FRAMEWORK_RUNTIME_REMEMBERED_SET_H
#define ELDER_FRAMEWORK_RUNTIME_REMEMBERED_SET_H

#include "framework/runtime/scan.h"

/* Records the slot if it is interesting (Adam, chapter 9.6). With the world stopped, or with the
   barrier's lock. */
static inline void remember(elder_heap *heap, elder_value *slot)
{
    CHECK(mutex_is_held(&heap->barrier_lock) || safepoint_has_stopped(&heap->safepoint));
    /* From a log, another thread may have stored here since. It then logs the slot itself. */
    const elder_value *const target = target_of(&heap->memory.layout, RELAXED_LOAD(slot));
    const elder_stamp stamp = target != nullptr ? heap_stamp_of(heap, target) : STAMP_OLD;
    if (stamp < heap_stamp_of(heap, slot))
        remember_as(heap, slot, stamp);
}

/* With the world stopped: runs the scheme's scan, and counts what it cost. */
void remembered_scan(struct scan *scan);

/* After a marking, and before anything is freed. With the heap's lock; false once nothing is left.
 */
bool remembered_prune_some(elder_heap *heap);

/* For what the kernel or a collector is about to write: lifts the scheme's protection, if any. */
void barrier_expose(elder_heap *heap, struct range range);

void barrier_expose_window(elder_heap *heap, const struct window *window);
/* With the world stopped. */
void barrier_expose_all(elder_heap *heap);

#endif
