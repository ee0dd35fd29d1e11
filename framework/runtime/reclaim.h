/* Making dead memory usable again. Whatever the other parts of the heap keep about it is dropped
   first, so a new object never inherits a dead one's hash or protection. Every function needs the
   heap's lock. */
#ifndef ELDER_FRAMEWORK_RUNTIME_RECLAIM_H
#define ELDER_FRAMEWORK_RUNTIME_RECLAIM_H

#include "framework/memory/hole_allocator.h"
#include "framework/runtime/heap.h"

/* These two free a small window that is in no queue, and a large object that is on no list. The
   remembered set has no slot in them. */
void reclaim_window(elder_heap *heap, struct window *window);
void reclaim_large(elder_heap *heap, struct large_object *object);
/* Starts the allocator on a window that is on offer, and gives its first hole. Returns the bytes of
   all its holes, or 0, with nothing changed, if none is to be had. */
size_t reclaim_holes(elder_heap *heap, struct hole_allocator *allocator, struct range *hole);

#endif
