/* Collections of the whole heap, with the world stopped and no cycle's work in progress. Compacting
   needs no free memory, so it is the last resort of every configuration. */
#ifndef ELDER_FRAMEWORK_COLLECTION_FULL_H
#define ELDER_FRAMEWORK_COLLECTION_FULL_H

#include "framework/runtime/heap.h"

/* Marks and sweeps. If `exact`, the gaps around pinned objects are given back, and not kept. */
void full_mark(elder_heap *heap, bool exact);
/* `marked`: full_mark has just run. Unless `exact`, nearly dense windows may be left alone. */
void full_compact(elder_heap *heap, bool marked, bool exact);
/* Compacts instead if the reserve is too small. */
void full_copy(elder_heap *heap, bool marked, bool exact);

#endif
