/* What is kept about an object outside it: its hash and its pins.
 *
 * Each window has its own table by address, which is rekeyed when its objects move. So the cost
 * follows the hashed objects that move. Rekeying cannot fail: the entries are linked, and a table
 * that cannot grow just gets slower. A free window's table is empty. */
#ifndef ELDER_FRAMEWORK_RUNTIME_IDENTITY_H
#define ELDER_FRAMEWORK_RUNTIME_IDENTITY_H

#include "framework/memory/memory.h"

struct identity {
    struct identity *next;
    elder_value *object;
    uint64_t hash; /* 0 until asked for */
    size_t pins;
    struct identity *next_pinned, **pinned_link;
};

struct identities {
    struct mutex lock;      /* for all of this, and for the windows' `pins`, except in pauses */
    const elder_heap *heap; /* for the forwarders */
    const struct memory *memory;
    struct identity_table *tables; /* by window */
    struct identity *pinned;
    bool ever_used;
    uint64_t hashes; /* handed out */
};

bool identity_init(struct identities *identities, const elder_heap *heap, struct memory *memory);
/* It follows even a failure. */
void identity_destroy(struct identities *identities);

/* These three need the lock. */

/* 0 if memory ran out. */
uint64_t identity_hash(struct identities *identities, elder_value *object);
/* False if memory ran out. */
bool identity_pin(struct identities *identities, elder_value *object);
/* False if it is not pinned. */
bool identity_unpin(struct identities *identities, const elder_value *object);

/* Where the object now is, or NULL if it is dead. */
typedef elder_value *identity_forwarder(const elder_heap *heap, elder_value *object);

/* With the lock or in a pause. Entries that move to this window stay in it. */
void identity_rekey(struct identities *identities, const struct window *window,
                    identity_forwarder *forward);
/* For a window whose objects are all dead or gone. No thread can ask about those, so it needs only
   the heap's lock. */
void identity_drop(struct identities *identities, const struct window *window);

#endif
