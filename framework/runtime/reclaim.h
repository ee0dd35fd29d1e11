/* Making dead memory usable again. Whatever the other parts of the heap keep about it is dropped
   first, so a new object never inherits a dead one's hash or protection. Both functions need the
   heap's lock. */
#ifndef ELDER_FRAMEWORK_RUNTIME_RECLAIM_H
#define ELDER_FRAMEWORK_RUNTIME_RECLAIM_H

#include "framework/memory/hole_allocator.h"
#include "framework/runtime/heap.h"

/* Frees what was an entry of a queue. The remembered set has no slot in it. */
void reclaim_window(elder_heap *heap, struct window *window);
/* Starts the allocator on a window that is on offer, and gives its first hole. Returns the bytes of
   all its holes, or 0, with nothing changed, if none is to be had. */
size_t reclaim_holes(elder_heap *heap, struct hole_allocator *allocator, struct range *hole);

#endif
