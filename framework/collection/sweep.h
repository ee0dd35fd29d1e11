/* Sweeping after a marking, in a pause or beside the program. As in Immix, it reads only the marks:
   it counts each window's live words, frees the windows that have none, and offers the holes of the
   rest. Dead objects stay where they are. */
#ifndef ELDER_FRAMEWORK_COLLECTION_SWEEP_H
#define ELDER_FRAMEWORK_COLLECTION_SWEEP_H

#include "framework/runtime/heap.h"

/* With the world stopped, once all is marked. From now on the new marks decide what is live. The
 * owners are swept first, and the remembered set is pruned. */
void sweep_begin(elder_heap *heap);
/* For a traced small window, none of whose holes is on offer. It needs no lock. */
void sweep_window(elder_heap *heap, struct window *window);
/* With the lock. Adds a swept window to the census, or frees it. */
void sweep_tally(elder_heap *heap, struct queue *queue, struct window *window,
                 struct census *census);
/* With the lock. Both of those, for a traced large object. */
void sweep_large(elder_heap *heap, struct large_object *object, struct census *census);
/* With the world stopped, when every window was traced: all of the above. */
struct census sweep_all(elder_heap *heap, bool sheds_gaps);

#endif
