/* Collections of the whole heap, with the world stopped and no cycle under way; and the two steps
   of them that a concurrent cycle shares. */
#ifndef ELDER_FRAMEWORK_COLLECTION_FULL_H
#define ELDER_FRAMEWORK_COLLECTION_FULL_H

#include "framework/collection/driver.h"
#include "framework/memory/window.h"

void full_mark(elder_heap *heap);
/* `marked`: full_mark has just run. Unless `exact`, nearly dense windows may be left alone. */
void full_compact(elder_heap *heap, bool marked, bool exact);
/* Compacts instead if the reserve is too small. */
void full_copy(elder_heap *heap, bool marked, bool exact);

/* With the world stopped, once all is marked: from now on the marks judge. */
void sweep_begin(elder_heap *heap);
/* For a traced entry of a queue, none of whose holes is on offer. It needs no lock. */
void sweep_window(elder_heap *heap, struct window *window);
/* With the lock. Counts a swept window, or frees it. */
void sweep_tally(elder_heap *heap, struct queue *queue, struct window *window,
                 struct census *census);

#endif
