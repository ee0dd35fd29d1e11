/* The Compressor's two forms, each in a file of its name. The concurrent one borrows the other's
   tables, so a heap has it only together with that. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_COMPRESSORS_H
#define ELDER_COLLECTORS_COMPRESSOR_COMPRESSORS_H

#include "framework/runtime/parts/collector.h"

extern const struct compactor compressor;
extern const struct concurrent_compactor concurrent_compressor;

#endif
