/* heap.reserve: room that counts as used, until a thread whose allocation has failed draws on it to
 * say so. It is filled again once collections have made enough room. Every function needs the
 * heap's lock. */
#ifndef ELDER_FRAMEWORK_API_RESERVE_H
#define ELDER_FRAMEWORK_API_RESERVE_H

#include "framework/runtime/mutator.h"

/* False if there is no room for it. */
bool reserve_init(elder_heap *heap);
/* Makes a window of it free, if the mutator has run out; false if it has not, or none is left. */
bool reserve_draw(const elder_mutator *mutator);
/* Takes back up to that many bytes that were drawn and not needed. */
void reserve_return(elder_heap *heap, size_t bytes);
/* After an allocation. With room to spare, the reserve is whole again and the shortage is over. */
void reserve_recover(elder_mutator *mutator);

#endif
