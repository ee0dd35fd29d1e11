/* Reading the windows whose slots neither the marker nor the barrier has reported: those
 * promoted unexamined since the snapshot, and the candidates that are dropped.
 *
 * Such a window is closed, and no hole in it is being filled. So any thread may read it, and
 * during a marking even through pauses. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_READING_H
#define ELDER_COLLECTORS_COMPRESSOR_READING_H

#include "framework/runtime/heap.h"

/* Without the lock: reports the slots of one such window. Returns its bytes, or 0 if there is none.
 */
size_t reading_step(elder_heap *heap);

#endif
