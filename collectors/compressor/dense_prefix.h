/* The dense prefix: the oldest windows, which a compactor leaves alone because moving them would
   gain next to nothing. Kermany and Petrank, section 3.4, describe the like in the MC²
   collector. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_DENSE_PREFIX_H
#define ELDER_COLLECTORS_COMPRESSOR_DENSE_PREFIX_H

#include "framework/runtime/heap.h"

/* What the end of a window may waste and still count as full, as a fraction of it. */
enum {
    FULL_ENOUGH = 64
};

/* `slack` is how many dead words it may have. */
static inline bool is_dense_enough(const elder_heap *heap, const struct window *window,
                                   size_t slack)
{
    const size_t words = heap->memory.space.window_bytes / WORD;
    const size_t used = range_words(window_objects(window));
    return used - window->live <= slack && words - used <= max_size(slack, words / FULL_ENOUGH);
}

#endif
