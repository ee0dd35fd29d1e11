/* The roots: pushed, global, scanned by the embedder, pinned, and the finalizers' lists. */
#ifndef ELDER_FRAMEWORK_RUNTIME_ROOTS_H
#define ELDER_FRAMEWORK_RUNTIME_ROOTS_H

#include "framework/runtime/barrier.h"

/* Sorted by address, so that overlaps can be skipped: a compactor must see each root once. */
struct global_roots {
    struct range *ranges;
    size_t count, capacity;
};

/* With the world stopped: visits each root that refers into the scan's targets. */
void roots_scan(struct scan *scan);
/* The same for every root, whatever it holds. */
void roots_visit_all(struct scan *scan);

#endif
