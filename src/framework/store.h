/* The barrier's slow paths, and the collector's own barrier. */
#ifndef ELDER_FRAMEWORK_STORE_H
#define ELDER_FRAMEWORK_STORE_H

#include "framework/barrier.h"

/* Empties a mutator's logs. */
void store_flush(elder_mutator *mutator);
/* While marking is concurrent: the value's target will be kept. */
void store_shade(elder_mutator *mutator, elder_value value);

/* These two need the world stopped. */

/* Records the slot if it is interesting (Adam, chapter 9.6). */
void remember(elder_heap *heap, elder_value *slot);
/* Runs the scheme's scan, and counts what it cost. */
void remembered_scan(struct scan *scan);

#endif
