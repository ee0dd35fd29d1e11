/* The copiers. Each is in a file of its name, and they share copy.h. */
#ifndef ELDER_COLLECTORS_COPY_COPIERS_H
#define ELDER_COLLECTORS_COPY_COPIERS_H

#include "framework/runtime/parts/collector.h"

extern const struct copier copy_depth_first, copy_breadth_first, copy_in_parallel;

#endif
