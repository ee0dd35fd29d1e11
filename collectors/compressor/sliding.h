/* The stop-the-world Compressor's state, whose tables the concurrent one borrows. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_SLIDING_H
#define ELDER_COLLECTORS_COMPRESSOR_SLIDING_H

#include "collectors/compressor/relocation.h"

/* One window to be moved or updated. */
struct task {
    struct window *window;
    elder_value *top; /* afterwards */
};

struct sliding {
    struct relocation relocation;
    struct task *tasks; /* in age order */
    size_t count, claimed;
    bool *occupied; /* by window: its own objects are still to be moved out */
};

/* What the end of a window may waste and still count as full. */
enum {
    FULL_ENOUGH = 64
};

/* Whether a window is dense enough for the prefix that a compactor leaves alone. */
static inline bool sliding_may_stay(const elder_heap *heap, const struct window *window,
                                    size_t slack)
{
    const size_t words = heap->space.window_bytes / WORD;
    const size_t used = range_words(window_objects(window));
    return used - window->live <= slack && words - used <= max_size(slack, words / FULL_ENOUGH);
}

#endif
