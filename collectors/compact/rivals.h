/* The compactors that the Compressor is compared with. Each is in a file of its name, and they
   share passes.h. */
#ifndef ELDER_COLLECTORS_COMPACT_RIVALS_H
#define ELDER_COLLECTORS_COMPACT_RIVALS_H

#include "framework/runtime/parts/collector.h"

extern const struct compactor lisp2_compactor, jonkers_compactor, two_finger_compactor;
extern const struct compactor no_compactor;

#endif
