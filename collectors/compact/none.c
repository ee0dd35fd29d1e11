/* No compaction, which makes the oldest generation a mark-sweep space: the baseline in Kermany and
 * Petrank, "The Compressor: Concurrent, Incremental, and Parallel Compaction". The sweep frees the
 * windows that are wholly dead, and the others' holes are filled. They take the place of that
 * collector's segregated free lists. */
#include "collectors/compact/rivals.h"

static void compact(elder_heap *, const struct queue *, size_t)
{
}

const struct compactor no_compactor = {.constraints = {.never_moves = true}, .compact = compact};
