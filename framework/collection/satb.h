/* Giving the concurrent marker its starting points. */
#ifndef ELDER_FRAMEWORK_COLLECTION_SATB_H
#define ELDER_FRAMEWORK_COLLECTION_SATB_H

#include <elder/types.h>

/* With the world stopped: shades what the roots, and all the objects of the first `queues` queues,
   refer to in the traced windows. */
void satb_shade_roots(elder_heap *heap, size_t queues);

#endif
