/* A mutator's thread-local allocation buffers (TLABs). Each is a part of a new window, or a
 * hole. Most shapes share the first. The others are for the size classes that the policy names, and
 * lie in the oldest generation. collection/tlab_refill.c finds the next buffer.
 *
 * A TLAB is not zeroed, and its window cannot be parsed through it. So every pause begins by
 * retiring them all. The inline path allocates below the buffer's limit, which is the TLAB's
 * end, or 0 to force the slow path. */
#ifndef ELDER_FRAMEWORK_RUNTIME_TLAB_H
#define ELDER_FRAMEWORK_RUNTIME_TLAB_H

#include "framework/runtime/mutator.h"

/* What is left of it. */
static inline struct range tlab_rest(const struct tlab *tlab)
{
    return (struct range){tlab->buffer->cursor, tlab->end};
}

/* Its objects so far have been read. */
static inline void tlab_set(struct tlab *tlab, struct range words)
{
    tlab->buffer->cursor = tlab->unread = words.first;
    tlab->end = words.end;
}

static inline struct tlab *tlab_of_shape(elder_mutator *mutator, size_t shape)
{
    struct elder_buffer *const buffer = mutator->buffers[shape];
    return buffer == nullptr ? mutator->tlabs : CONTAINER_OF(buffer, struct tlab, own);
}

/* At each pause that the mutator has run before. Filling a TLAB doubles the appetite again. */
static inline void tlabs_lose_appetite(elder_mutator *mutator)
{
    FOR_EACH_TLAB (tlab, mutator)
        tlab->appetite /= 2;
}

/* The rest are at a safepoint of the mutator, which is the caller or not running. */

/* Passes its new objects to the write barrier. */
void tlab_read(elder_mutator *mutator, struct tlab *tlab);
/* These two also give back what is left. With the heap's lock. */
void tlab_retire(elder_mutator *mutator, struct tlab *tlab);
void tlabs_retire(elder_mutator *mutator);

#endif
