/* The phases of a concurrent cycle that follow its sweep: the choice whether to compact, and
 * then planning, a flip, moving and finishing, once for each flip.
 *
 * All but the flip are serial steps. Bounded flips are spaced so that the program keeps its
 * share of the time. */
#ifndef ELDER_FRAMEWORK_COLLECTION_COMPACTING_H
#define ELDER_FRAMEWORK_COLLECTION_COMPACTING_H

#include "framework/collection/cycle_state.h"

/* The last steps of the sweeping phase. */
enum progress compacting_begin(elder_heap *heap);
enum progress compacting_plan(elder_heap *heap);
/* With the world stopped. The planning phase may go on. */
void compacting_flip(elder_heap *heap);
enum progress compacting_watch(elder_heap *heap);
enum progress compacting_finish(elder_heap *heap);

#endif
