/* The threads that work while the program runs. They take a concurrent cycle's steps, and take page
   faults ahead of need so that pauses do not meet them. They are started when first needed, and the
   heap works without them, only more slowly. */
#ifndef ELDER_FRAMEWORK_COLLECTION_BACKGROUND_H
#define ELDER_FRAMEWORK_COLLECTION_BACKGROUND_H

#include "framework/runtime/heap.h"

/* One step of a cycle: see cycle_step. */
typedef bool background_step(elder_heap *heap, bool running);

bool background_init(elder_heap *heap, background_step *step);
/* Without the lock. It follows even a failure. */
void background_destroy(elder_heap *heap);
/* It needs no lock. */
bool background_has_threads(const elder_heap *heap);

/* The rest need the lock. */

/* In the child of a fork. */
void background_forget_threads(elder_heap *heap);
void background_wake(elder_heap *heap);
/* Wakes them if the heap is short of warm windows. */
void background_fault_ahead(elder_heap *heap);
/* Whether they have taken free windows, which will soon be free again. */
bool background_is_faulting(const elder_heap *heap);

#endif
