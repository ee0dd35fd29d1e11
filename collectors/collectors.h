/* Every collector, each in a file of its name. */
#ifndef ELDER_COLLECTORS_COLLECTORS_H
#define ELDER_COLLECTORS_COLLECTORS_H

#include "framework/runtime/collector.h"

extern const struct copier copy_depth_first, copy_breadth_first;
extern const struct marker mark_stackless, mark_parallel;
extern const struct concurrent_marker mark_concurrent;
extern const struct compactor compressor, lisp2_compactor, jonkers_compactor, two_finger_compactor;
extern const struct concurrent_compactor concurrent_compressor;

#endif
