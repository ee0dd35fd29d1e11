/* Visiting the roots: pushed, global, scanned by the embedder, pinned, the open owners, and the
 * finalizers' lists. The world is stopped. A root may be visited more than once. */
#ifndef ELDER_FRAMEWORK_RUNTIME_ROOTS_H
#define ELDER_FRAMEWORK_RUNTIME_ROOTS_H

#include "framework/runtime/scan.h"

/* Visits each root that refers into the scan's targets; or every root, if it has none. */
void roots_scan(struct scan *scan);
/* The same, with the slots of the open owners. */
void roots_scan_with_open(struct scan *scan);
/* Likewise, for a copying collection, which need not see the old pins. Returns the nanoseconds
 * that it spent on roots with nothing to copy. */
uint64_t roots_scan_timed(struct scan *scan);
/* For a compactor that slides, whose scan would move a root again if it met it twice. Visits the
 * roots and the owners' slots, in such a way that each is moved once. */
void roots_move(struct scan *scan);
/* Whether the address is that of a pushed root, or of a global one. */
bool roots_has_pushed(const elder_heap *heap, const elder_value *root);
bool roots_has_global(const elder_heap *heap, const elder_value *root);

#endif
