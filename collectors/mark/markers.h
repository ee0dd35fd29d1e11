/* The markers. The first is in stackless.c, and the other two are in packets.c. */
#ifndef ELDER_COLLECTORS_MARK_MARKERS_H
#define ELDER_COLLECTORS_MARK_MARKERS_H

#include "framework/runtime/parts/collector.h"

extern const struct marker mark_stackless, mark_parallel;
extern const struct concurrent_marker mark_concurrent;

#endif
