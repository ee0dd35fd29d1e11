/* The barrier's slow paths, and the collector's own barrier. */
#ifndef ELDER_FRAMEWORK_RUNTIME_WRITE_BARRIER_H
#define ELDER_FRAMEWORK_RUNTIME_WRITE_BARRIER_H

#include "framework/runtime/barrier.h"

/* Empties a mutator's logs. */
void write_barrier_flush(elder_mutator *mutator);
/* While marking is concurrent: the value's target will be kept. */
void write_barrier_shade(elder_mutator *mutator, elder_value value);

/* Whether stores must pass the filters, and record their slots. */
bool heap_records_stores(const elder_heap *heap);
/* For what the kernel or a collector is about to write: the scheme's `expose`, if it has one. */
void barrier_expose(elder_heap *heap, struct range range);
/* All of an entry of a queue. */
void barrier_expose_window(elder_heap *heap, const struct window *window);

/* The rest need the world stopped. */

void barrier_expose_all(elder_heap *heap);

/* Records the slot if it is interesting (Adam, chapter 9.6). */
void remember(elder_heap *heap, elder_value *slot);
/* Runs the scheme's scan, and counts what it cost. */
void remembered_scan(struct scan *scan);

#endif
