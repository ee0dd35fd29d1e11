/* Grey objects that are put off, to be marked in the order of their addresses. A large table
 * refers to objects all over the heap, and following its slots in turn would wait for memory at
 * each. Knyszek and Clements, "The Green Tea Garbage Collector", sort their work by page for the
 * same reason. What overflows the pool's stack is put off too.
 *
 * A block has room for one such object, and any other is marked as usual. Any marking thread may
 * add one; they are taken with the grey pool's lock. */
#ifndef ELDER_COLLECTORS_MARK_DEFERRED_H
#define ELDER_COLLECTORS_MARK_DEFERRED_H

#include "framework/memory/marks.h"

struct deferred {
    const struct marks *marks;
    uint64_t *places;  /* a byte for each block: 0, or one more than the place in it of a header */
    uint64_t *windows; /* a bitmap: each that has any */
    size_t count;      /* of those bits; atomic, and exact while no thread is adding */
    size_t next;       /* the window to take from */
};

bool deferred_init(struct deferred *deferred, struct space *space, const struct marks *marks);

/* Leaves in the array those that it cannot take, and returns how many. */
size_t deferred_add(struct deferred *deferred, uintptr_t *objects, size_t count);
/* Takes up to `most` of them, lowest first, and returns how many. */
size_t deferred_take(struct deferred *deferred, uintptr_t *objects, size_t most);

static inline bool deferred_is_empty(const struct deferred *deferred)
{
    return RELAXED_LOAD(&deferred->count) == 0;
}

#endif
