/* A scan that hands the marker what it finds in the traced windows, in batches. */
#ifndef ELDER_FRAMEWORK_RUNTIME_SHADING_H
#define ELDER_FRAMEWORK_RUNTIME_SHADING_H

#include "framework/runtime/scan.h"

enum {
    SHADE_BATCH = 128
};

struct shading {
    struct scan scan;
    size_t count;
    elder_value *objects[SHADE_BATCH];
};

void shading_begin(struct shading *shading, elder_heap *heap);
void shading_flush(struct shading *shading);

#endif
