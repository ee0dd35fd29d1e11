/* The pool of marking work that threads share, in packets taken from and put on one bounded stack.
 *
 * An entry is an object that may not be marked yet, or with GREY_SLOTS added, the first slot still
 * to be read of a marked one. When the stack is full, the object is deferred. Failing that, it is
 * marked at once and its window is noted, to have all its marked objects read again. So adding work
 * never fails or allocates. */
#ifndef ELDER_COLLECTORS_MARK_GREY_H
#define ELDER_COLLECTORS_MARK_GREY_H

#include "collectors/mark/deferred.h"
#include "framework/runtime/ephemerons.h"
#include "framework/runtime/heap.h"

typedef uintptr_t grey;
enum {
    GREY_SLOTS = 1
};

struct grey_pool {
    struct lock lock; /* for all of it; taken after any other */
    elder_heap *heap;
    grey *stack;
    size_t count, capacity;
    bool *overflowed; /* by window */
    uint32_t *overflows;
    size_t overflow_count;
    struct deferred deferred;
    struct chain owners; /* marked, and not yet read */
    unsigned holders;    /* threads that have work out */
    bool hungry;         /* one found none; read without the lock */
    bool finishing;      /* the pause that may end the marking is under way; an atomic hint */

    /* Once ephemerons wait for keys, each marking must be reported, in order: `exclusive` then
       allows only one holder. */
    struct ephemerons ephemerons;
    bool exclusive;
    size_t marked_late; /* bytes, since the first object was made due */
};

struct marker_state {
    struct grey_pool pool;
};

static inline struct grey_pool *grey_pool_of(const elder_heap *heap)
{
    return &heap->marker_state->pool;
}

/* What grey_take hands out: some entries, or a window to read again, or some owners, or the
 * ephemerons. */
struct packet {
    size_t count;
    size_t owners; /* in place of entries */
    const struct window *overflowed;
    bool screens; /* the ephemerons, and does no more with them */
    bool exclusive;
};

bool grey_init(elder_heap *heap);
void grey_destroy(elder_heap *heap);

void grey_put(struct grey_pool *pool, const grey *entries, size_t count);
/* With the pool's lock. */
void grey_put_locked(struct grey_pool *pool, const grey *entries, size_t count);
/* Makes the caller a holder, with up to `most` entries; false if there is nothing for it. */
bool grey_take(struct grey_pool *pool, grey *entries, size_t most, struct packet *packet);
/* Ends its holding, and puts back what is left. It has marked that many bytes. */
void grey_return(struct grey_pool *pool, const grey *entries, size_t count, size_t bytes);
/* No work in the pool or out of it. */
bool grey_is_empty(struct grey_pool *pool);

/* Notes a marked object whose header has any of ephemerons_noticed_bits. */
void grey_notice(struct grey_pool *pool, elder_value *object);

#endif
