/* The stop-the-world Compressor's state. The concurrent one borrows its tables, which is safe
   because the two never run at once. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_SLIDING_H
#define ELDER_COLLECTORS_COMPRESSOR_SLIDING_H

#include "collectors/compressor/relocation.h"

/* One window to be moved or updated. */
struct task {
    struct window *window;
    elder_value *top; /* afterwards */
    bool is_target;   /* objects may slide into it */
};

struct compactor_state {
    struct relocation relocation;
    struct task *tasks; /* in age order */
    size_t count;
    bool *occupied; /* by window: its own objects are still to be moved out */
};

#endif
