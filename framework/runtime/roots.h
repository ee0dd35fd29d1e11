/* Visiting the roots: pushed, global, scanned by the embedder, pinned, and the finalizers' lists.
   The world is stopped, and each root is visited once, since a compactor cannot update one
   twice. */
#ifndef ELDER_FRAMEWORK_RUNTIME_ROOTS_H
#define ELDER_FRAMEWORK_RUNTIME_ROOTS_H

#include "framework/runtime/scan.h"

/* Visits each root that refers into the scan's targets. */
void roots_scan(struct scan *scan);
/* Visits every root, whatever it holds. */
void roots_visit_all(struct scan *scan);

#endif
