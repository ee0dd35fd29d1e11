/* The write barrier's slow paths and its bulk stores; the fast path is in <elder.h>.
 *
 * It does two jobs. It adds interesting slots to the remembered set. And while a marking is under
 * way it logs each overwritten reference for the marker, which keeps the snapshot at the beginning
 * (Yuasa, "Real-time garbage collection on general-purpose machines"). Nothing here is a safepoint,
 * so no pause falls between a write and its record. */
#ifndef ELDER_FRAMEWORK_RUNTIME_WRITE_BARRIER_H
#define ELDER_FRAMEWORK_RUNTIME_WRITE_BARRIER_H

#include "framework/runtime/mutator.h"

/* Empties a mutator's logs. */
void write_barrier_flush(elder_mutator *mutator);
/* While marking is concurrent: the value's target will be kept. */
void write_barrier_shade(elder_mutator *mutator, elder_value value);

/* As elder_compare_and_swap, under that access barrier, which may be null. */
bool write_barrier_swap(elder_mutator *mutator, const struct access_barrier *access,
                        const elder_object *holder, elder_value *slot, elder_value *expected,
                        elder_value desired);

/* An initialising store has no barrier, so new objects are read before the next pause, while they
 * are still in the cache. These record the interesting slots of some that lie in one window, and of
 * the mutator's `newest`. The mutator is at a safepoint. */
void write_barrier_read_new(elder_mutator *mutator, struct range objects);
void write_barrier_read_newest(elder_mutator *mutator);

#endif
