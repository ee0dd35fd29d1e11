/* The flip: the pause after which no mutator can read a from-space address. Whatever still holds
 * one is absent until it has been updated, or is a closed owner. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_FLIP_H
#define ELDER_COLLECTORS_COMPRESSOR_FLIP_H

#include "collectors/compressor/compaction.h"

/* As `flip` in struct concurrent_compactor. */
bool flip(elder_heap *heap, struct compaction_work *work);

/* As `update` there. */
void flip_update(struct scan *scan, elder_value *slot);

/* In a pause to set them, and with the hashes' lock to clear them. */
void flip_await_hashes(const elder_heap *heap, bool awaited);

#endif
