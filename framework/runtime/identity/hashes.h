/* Identity hashes. An object has no room for one, so each window has an open-addressed table from
 * its objects' addresses to their hashes, of about 18 bytes for each.
 *
 * A table is rekeyed when its objects move or die, so the cost follows the hashed objects. Rekeying
 * cannot fail: an entry for which there is no memory stays where it is, as an orphan, and is
 * searched for slowly. A free window has no entries. */
#ifndef ELDER_FRAMEWORK_RUNTIME_IDENTITY_HASHES_H
#define ELDER_FRAMEWORK_RUNTIME_IDENTITY_HASHES_H

#include "framework/memory/memory.h"

struct hashes {
    struct mutex lock;      /* for all of this, except in pauses */
    const elder_heap *heap; /* for the forwarders */
    const struct memory *memory;
    struct hash_table **tables; /* by window; NULL if it has none */
    struct hash_table *orphans;
    uint64_t seeds; /* handed out */
    size_t bytes;   /* of the tables; also read without the lock */
    size_t charged; /* to the space; changed with the heap's lock, and also read without it */
};

bool hashes_init(struct hashes *hashes, const elder_heap *heap, struct memory *memory);
/* It follows even a failure. */
void hashes_destroy(struct hashes *hashes);

/* These two need the lock. The first is 0 if the object has none, and the second if memory ran
   out. */
uint64_t hashes_find(const struct hashes *hashes, const elder_value *object);
uint64_t hashes_add(struct hashes *hashes, const elder_value *object);

/* Where the object now is, or NULL if it is dead. */
typedef elder_value *hash_forwarder(const elder_heap *heap, elder_value *object);

/* With the lock or in a pause. Entries that move to this window stay in it. With no forwarder, all
   its objects are dead or gone. */
void hashes_rekey(struct hashes *hashes, const struct window *window, hash_forwarder *forward);
/* The same for a window in which nothing has moved. It takes the lock itself. */
void hashes_prune(struct hashes *hashes, const struct window *window, hash_forwarder *if_alive);

/* With the heap's lock. Charges the space for the tables, as far as it has room, and returns how
   many bytes are left unpaid. */
size_t hashes_charge(struct hashes *hashes, struct space *space);

static inline size_t hashes_unpaid(const struct hashes *hashes)
{
    return excess(RELAXED_LOAD(&hashes->bytes), RELAXED_LOAD(&hashes->charged));
}

#endif
