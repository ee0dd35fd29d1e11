/* One thread's marking, from a stack of its own.
 *
 * Two threads may both mark an object and read its slots, which only wastes a little: so a thread
 * can gather a block's bits in a register and publish them at one go. */
#ifndef ELDER_COLLECTORS_MARK_TRACING_H
#define ELDER_COLLECTORS_MARK_TRACING_H

#include "collectors/mark/grey.h"

enum {
    TRACING_STACK = 1024,
    TRACING_STRIDE = 4 << 10, /* words marked between looks at the budget and at other threads */
};

/* Works on the `*count` entries of a stack of TRACING_STACK, below which lies a GREY_SLOTS, until
   it is empty or `budget` words are done. Returns how many were. Objects whose headers have any of
   the `noticed` bits go to grey_notice. */
size_t trace_from(struct grey_pool *pool, grey *stack, size_t *count, elder_value noticed,
                  size_t budget);

#endif
