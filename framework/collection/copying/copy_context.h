/* Where one thread of a copying collection puts survivors. The windows and holes that it copies
 * into are its own until it ends. It takes them with the barrier's lock, which is all that
 * threads share. */
#ifndef ELDER_FRAMEWORK_COLLECTION_COPYING_COPY_CONTEXT_H
#define ELDER_FRAMEWORK_COLLECTION_COPYING_COPY_CONTEXT_H

#include "framework/runtime/heap.h"

#include <elder/policy.h>

/* Where survivors of one fate go. A copier keeps `window->top` right between its calls. */
struct destination {
    struct window *window;
    elder_value *end;
    elder_value *entered;     /* the window's top when copying into it began */
    struct window *first;     /* to be copied into; null if none was */
    struct window *last;      /* likewise; `window` may be a hole meanwhile */
    struct window *unscanned; /* for Cheney's scan, with the next field */
    elder_value *scan;
};

struct copy_context {
    elder_heap *heap;
    size_t copied;         /* bytes */
    unsigned least_fate;   /* the oldest's while an old object's targets are promoted eagerly; else
                              FATE_STAY */
    struct window nowhere; /* a destination's window before its first */
    /* Survivors of this fate, unless it is FATE_STAY, go in holes where they fit. `hole` stands in
       for a window: its top and `hole_end` bound what is left of the present hole. */
    unsigned hole_fate;
    struct hole_allocator holes;
    struct window hole;
    elder_value *hole_end;
    bool has_recorded; /* any slot, since it last published its holes */
    struct destination destinations[ELDER_MAX_GENERATIONS + 1]; /* by fate */
};

static inline struct destination *copy_context_destination(struct copy_context *context,
                                                           unsigned fate)
{
    return &context
                ->destinations[fate != FATE_STAY ? max_size(fate, context->least_fate) : FATE_STAY];
}

/* Gives the destination room for that many words. */
void copy_context_extend(struct copy_context *context, struct destination *destination,
                         size_t words);

/* The rest are for the pausing thread, while no other copies. */

void copy_context_begin(struct copy_context *context, elder_heap *heap, unsigned hole_fate);
/* Until then, a scan takes the copies that are in holes for dead. */
static inline void copy_context_publish(struct copy_context *context)
{
    if (context->holes.window != nullptr)
        hole_allocator_publish(&context->heap->memory, &context->holes, context->hole.top);
    context->has_recorded = false;
}
/* Returns the bytes that it has copied. */
size_t copy_context_end(struct copy_context *context);

#endif
