/* Planning a flip while the program runs: which windows are its sources, and where their words
 * go.
 *
 * Until the flip nothing has moved, and the plan can be taken back. It runs in serial steps. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_PLANNING_H
#define ELDER_COLLECTORS_COMPRESSOR_PLANNING_H

#include "collectors/compressor/compaction.h"

/* It is over or refused once no more is to move; the caller then winds the compaction up. */
enum compaction_step planning_step(elder_heap *heap, size_t *bytes);
/* In the pause: whether a bounded flip can go ahead, with every slot listed but those of unread
 * windows. */
bool planning_holds(elder_heap *heap);
/* Gives the sources back to the oldest generation. */
void planning_retract(elder_heap *heap);
/* The sources and the targets are dealt with. */
void planning_reset(struct compaction *compaction);
/* With the lock, once nothing refers to where its objects were. */
void planning_forget_move(elder_heap *heap, const struct source *source);

#endif
