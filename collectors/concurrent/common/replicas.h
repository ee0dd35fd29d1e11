/* Keeping replicas up to date through a log, while the program uses the originals.
 *
 * The log is a flag for each block. A round takes the flags, waits for a handshake, and copies
 * those blocks. An address that elder_data gave before the taking is dead by then, and a later call
 * logs the block again. Replicas are verbatim, so a window that is pinned before the flip can
 * simply stay. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COMMON_REPLICAS_H
#define ELDER_COLLECTORS_CONCURRENT_COMMON_REPLICAS_H

#include "collectors/concurrent/common/placement.h"

/* For a running thread. Each does nothing outside from-space. */
void replicas_log_slot(const elder_heap *heap, const elder_value *slot);
/* A barrier's `expose`. */
elder_value *replicas_log_object(elder_mutator *mutator, elder_value *object);

/* The steps of three stages in a row. The first is entered by a handshake, and at first copies all.
 * The second goes back to it while the log is long. The third is the flip's. */
enum outcome replicas_replay(elder_heap *heap);
enum outcome replicas_take_log(elder_heap *heap);
enum outcome replicas_catch_up(elder_heap *heap);

#endif
