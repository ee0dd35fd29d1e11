/* Four policies for tests. Every plan of "random" is random, and many are absurd. "cycling" starts
   a concurrent cycle whenever none is running, and collects the young meanwhile. Every third ends
   in a compaction which, unlike that of ELDER_COLLECT_START, may move only the sparse windows. In
   every fourth, a few stores are a burst. "pretenuring" marks as often, and mostly allocates in the
   holes that it finds. "refilling" mostly copies survivors into them. */
#ifndef TESTS_GRAPH_POLICIES_H
#define TESTS_GRAPH_POLICIES_H

#include <elder/policy.h>

/* `*seed` must outlive the heap. */
bool policies_add(elder_config *config, const uint64_t *seed, elder_error *error);

#endif
