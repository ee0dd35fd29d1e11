/* The large objects' part in a copying collection. They are not copied: one that is reached is
 * scanned where it lies, and the rest are freed (Adam, chapter 6).
 *
 * Their windows have FATE_LARGE throughout, and old objects may share those. The remembered set
 * does not cover such neighbours, so their slots there are read as roots. The world is stopped. */
#ifndef ELDER_FRAMEWORK_COLLECTION_COPYING_CONDEMNED_LARGE_H
#define ELDER_FRAMEWORK_COLLECTION_COPYING_CONDEMNED_LARGE_H

#include "framework/runtime/scan.h"

struct condemned_large {
    struct large_list unreached;
    struct large_list reached; /* and not yet scanned */
    bool all;
    bool ages; /* one stays young the first time that it is reached */
};

/* Condemns the young ones; or with `all`, every one but the arrays that are pinned for life. */
void condemned_large_begin(struct condemned_large *condemned, elder_heap *heap, bool all);
/* Visits the slots of the old objects in the condemned windows. Call it before
   condemned_large_scan. */
void condemned_large_scan_neighbours(struct scan *scan);
/* The object lies in a window with FATE_LARGE. Returns true if it was condemned until now. With
   `eagerly`, it becomes old whatever its age. */
bool condemned_large_reach(struct condemned_large *condemned, elder_heap *heap,
                           const elder_value *object, bool eagerly);
/* Scans those that have been reached, unless `scan` is null. False if there were none. */
bool condemned_large_scan(struct condemned_large *condemned, elder_heap *heap, struct scan *scan);
/* Frees the rest. */
void condemned_large_end(struct condemned_large *condemned, elder_heap *heap);

#endif
