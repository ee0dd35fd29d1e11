/* Making dead memory usable again. Whatever the other parts of the heap keep about it is dropped
   first, so a new object never inherits a dead one's hash or protection. */
#ifndef ELDER_FRAMEWORK_RUNTIME_RECLAIM_H
#define ELDER_FRAMEWORK_RUNTIME_RECLAIM_H

#include "framework/runtime/heap.h"

/* With the heap's lock, these two free a small window that is in no queue, and a large object that
   is on no list. The remembered set has no slot in them. */
void reclaim_window(elder_heap *heap, struct window *window);
void reclaim_large(elder_heap *heap, struct large_object *object);

/* For a window that has just been swept, before anything is allocated in its gaps. */
void reclaim_dead_hashes(elder_heap *heap, const struct window *window);

/* For a small window that has no hashes left, and that the barrier does not protect. */
void reclaim_emptied(elder_heap *heap, struct window *window);

/* The pages that a live one has shrunk out of, if any. No compaction may be moving objects. */
void reclaim_surplus(elder_heap *heap, struct large_object *object);

#endif
