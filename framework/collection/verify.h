/* The heap verifier. */
#ifndef ELDER_FRAMEWORK_COLLECTION_VERIFY_H
#define ELDER_FRAMEWORK_COLLECTION_VERIFY_H

#include <elder/types.h>

/* With the world stopped; does nothing without debug.verify. Checks that every reference in a root
   or a live slot lands on a live object's header, and that the barrier knows every slot it must. */
void verify_heap(elder_heap *heap);

#endif
