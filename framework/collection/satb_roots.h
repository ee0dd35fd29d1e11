/* Shading the roots, which starts a snapshot-at-the-beginning (SATB) marking (Yuasa, "Real-Time
   Garbage Collection on General-Purpose Machines"). They are never read again:
   runtime/write_barrier.c shades whatever is overwritten afterwards. */
#ifndef ELDER_FRAMEWORK_COLLECTION_SATB_ROOTS_H
#define ELDER_FRAMEWORK_COLLECTION_SATB_ROOTS_H

#include <elder/types.h>

/* With the world stopped: shades what the roots, the open owners, and all the objects of the first
   `queues` queues, refer to in the traced windows. */
void satb_shade_roots(elder_heap *heap, size_t queues);

#endif
