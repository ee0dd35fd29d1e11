/* Keeping a concurrent cycle's accounts for the pacer, which policies/pacer.c implements. A cycle
   has up to three stretches, each with a pace of its own. The accounts are only hints: a stale one
   costs time, never an object. */
#ifndef ELDER_FRAMEWORK_COLLECTION_PACING_H
#define ELDER_FRAMEWORK_COLLECTION_PACING_H

#include "framework/runtime/heap.h"

/* These three need the heap's lock. */
void pacing_begin_marking(elder_heap *heap);
void pacing_begin_planning(elder_heap *heap, size_t bytes);
void pacing_begin_moving(elder_heap *heap, struct compaction_work work);

/* The rest are for any thread. */
void pacing_account(elder_heap *heap, enum work work, size_t bytes);
/* A compaction has freed that many bytes. */
void pacing_note_freed(elder_heap *heap, size_t bytes);
/* How long a mutator should help, which allocates `bytes` between calls and has run for `ran_ns`.
 */
struct help pacing_help_due(const elder_heap *heap, size_t bytes, uint64_t ran_ns);

/* How long after a flip that has cost each mutator `lost_ns` the next may come. */
uint64_t pacing_flip_period(const elder_heap *heap, uint64_t lost_ns);

#endif
