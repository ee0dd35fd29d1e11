/* The start of a snapshot-at-the-beginning (SATB) marking (Yuasa, "Real-time garbage collection on
   general-purpose machines"). Once the roots are shaded they are never read again: the write
   barrier shades whatever is overwritten afterwards. */
#ifndef ELDER_FRAMEWORK_COLLECTION_SATB_ROOTS_H
#define ELDER_FRAMEWORK_COLLECTION_SATB_ROOTS_H

#include <elder/types.h>

/* With the world stopped: shades what the roots, and all the objects of the first `queues` queues,
   refer to in the traced windows. */
void satb_shade_roots(elder_heap *heap, size_t queues);

#endif
