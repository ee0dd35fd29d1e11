/* A pause: the world is stopped, every TLAB is retired and every log is flushed. Both functions
   need the heap's lock and a running thread. Each does nothing if that state holds already. */
#ifndef ELDER_FRAMEWORK_COLLECTION_PAUSE_H
#define ELDER_FRAMEWORK_COLLECTION_PAUSE_H

#include <elder/types.h>

/* No other thread's stop may be pending: see safepoint_yield. */
void pause_begin(elder_heap *heap);
void pause_end(elder_heap *heap);

#endif
