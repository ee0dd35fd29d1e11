/* The stop-the-world Compressor's state, whose tables the concurrent one borrows. */
#ifndef ELDER_COLLECTORS_SLIDING_H
#define ELDER_COLLECTORS_SLIDING_H

#include "collectors/relocation.h"

/* One window to be moved or mended. */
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

#endif
