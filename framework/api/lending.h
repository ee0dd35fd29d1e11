/* Readying bytes for the kernel, which does not trap: they must be present and writable. A pin then
 * keeps them so. Both functions are for a running mutator. */
#ifndef ELDER_FRAMEWORK_API_LENDING_H
#define ELDER_FRAMEWORK_API_LENDING_H

#include "framework/runtime/mutator.h"

/* The range lies in one window, or in one large object. */
void lend_range(elder_heap *heap, struct range range);
/* The small objects that the copy of its stack may point into, as it begins to block. */
void lend_to_stack(const elder_mutator *mutator);

#endif
