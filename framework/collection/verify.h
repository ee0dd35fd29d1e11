/* The heap verifier, for debug.verify. It runs with the world stopped, and changes nothing unless
   it finds a fault. */
#ifndef ELDER_FRAMEWORK_COLLECTION_VERIFY_H
#define ELDER_FRAMEWORK_COLLECTION_VERIFY_H

#include <elder/types.h>

/* Checks the heap's own structures. Then checks that every reference in a root or a live slot lands
   on a live object's header, and that the remembered set has every slot that it must. */
void verify_heap(elder_heap *heap);

/* Passes a fault to the embedder's callback; or prints it, and aborts. */
void verify_report(elder_heap *heap, const elder_error *error);

#endif
