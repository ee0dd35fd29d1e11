/* Making and freeing a heap. A heap is made whole or not at all, and `destroy` copes with one that
   is made in part. */
#ifndef ELDER_FRAMEWORK_API_HEAP_H
#define ELDER_FRAMEWORK_API_HEAP_H

#include "framework/runtime/parts/parts.h"

/* Copies all three; `embedder` may be null. Checks the embedder, and trusts the rest. */
elder_heap *heap_new(const struct settings *settings, const struct parts *parts,
                     const elder_embedder *embedder, elder_error *error);

#endif
