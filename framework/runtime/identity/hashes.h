/* Identity hashes. An object has no room for one. Until it moves, its hash comes from its
 * address, and a bit says that it has been asked for, as in Bacon, Fink and Grove, "Space- and
 * Time-Efficient Implementation of the Java Object Model". A collector that moves it files the
 * hash in a table of the new window.
 *
 * Mutators take no lock, but in a window that is `awaited`. Entries are added only there or in
 * pauses; and those of the dead are struck out where they are. Filing cannot fail: each hash is
 * promised a place among the orphans, where it goes if its table cannot grow, and is searched for
 * slowly. A free window has no hashes. tests/models/hashes.pml checks the protocol. */
#ifndef ELDER_FRAMEWORK_RUNTIME_IDENTITY_HASHES_H
#define ELDER_FRAMEWORK_RUNTIME_IDENTITY_HASHES_H

#include "framework/base/lock.h"
#include "framework/memory/memory.h"

struct window_hashes {
    struct hash_table *table; /* Null if it has none */
    uint64_t first_seed;      /* that of its first word; 0 while no bit is set; atomic */
    bool awaited;             /* a concurrent compaction has yet to bring it up to date; atomic */
};

struct hashes {
    struct mutex lock;      /* for changing the tables and the orphans, except in pauses */
    const elder_heap *heap; /* for the forwarders */
    const struct memory *memory;
    struct window_hashes *windows;
    uint64_t *bits; /* by word: the object's hash comes from its address */
    struct orphan *orphans;
    /* These are also read without the lock. */
    size_t orphan_count, orphan_capacity;
    size_t filed; /* hashes in tables */
    size_t table_bytes;
    size_t charged; /* to the space; changed with the heap's lock */
    /* Atomic. */
    uint64_t seeds;  /* handed out */
    size_t promised; /* the hashes that exist, and the mutators' credit for more */
};

/* A mutator's own. The bits that it sets are read only after the next pause, and new objects lie
 * side by side. So it gathers those of one word, and publishes them with one atomic write. */
struct hash_account {
    size_t credit;       /* hashes that it may yet make */
    size_t word;         /* of the bitmap */
    uint64_t added;      /* its bits that are yet to be published */
    uint64_t first_seed; /* that of its first bit */
    bool is_direct;      /* no object there has a filed hash */
};

bool hashes_init(struct hashes *hashes, const elder_heap *heap, struct memory *memory);
/* It follows even a failure. */
void hashes_destroy(struct hashes *hashes);

/* Whether the object with that index has no filed hash, and lies in the account's word. */
static inline bool hashes_are_direct(const struct hash_account *account, size_t index)
{
    return account->is_direct && account->word == index / 64;
}

/* For such an object, while there is credit. If it had a hash, publishing gives the credit back. */
ELDER_INLINE uint64_t hash_by_address(struct hash_account *account, size_t index)
{
    account->credit -= ~account->added >> index % 64 & 1;
    account->added |= (uint64_t)1 << index % 64;
    return mix_bits(account->first_seed + index % 64);
}

/* These are for running threads. An awaited window has the object's hash, if that has been made. */
/* The object's hash. If it has none, that takes one of the mutator's credit; 0 if there is none. */
uint64_t hashes_get(struct hashes *hashes, const elder_value *object, struct hash_account *account);
/* Gives a mutator credit for more hashes; false if memory ran out. */
bool hashes_lend(struct hashes *hashes, struct hash_account *account);
/* Publishes its bits and gives back its credit, before it stops running. */
void hashes_settle(struct hashes *hashes, struct hash_account *account);

/* For a collector that copies objects one by one beside the mutators, into awaited windows. No hash
 * is being made in the object's window. The second needs the lock, and an object that has a hash.
 */
bool hashes_have(struct hashes *hashes, const elder_value *object);
void hashes_copy(struct hashes *hashes, const elder_value *object, const elder_value *copy);

/* Where the object now is, or null if it is dead. */
typedef elder_value *hash_forwarder(const elder_heap *heap, elder_value *object);

/* In a pause; or with the lock, if no mutator reads the hashes of the window or of those that its
 * objects go to. Hashes that move to this window stay in it. With no forwarder, all its objects are
 * dead or gone. */
void hashes_rekey(struct hashes *hashes, const struct window *window, hash_forwarder *forward);
/* In a pause, for a window whose survivors have all been copied. It makes hashes_rekey faster where
 * most have died, since it needs no call for each. */
void hashes_drop_uncopied(struct hashes *hashes, const struct window *window);
/* As hashes_rekey, for a window in which nothing has moved, beside the mutators. It takes the lock
 * itself.
 */
void hashes_prune(struct hashes *hashes, const struct window *window, hash_forwarder *if_alive);

/* What the hashes take, or will if their objects move. */
size_t hashes_bytes(const struct hashes *hashes);
/* With the heap's lock. Charges the space for that, as far as it has room, and returns how many
 * bytes are left unpaid. */
size_t hashes_charge(struct hashes *hashes, struct space *space);

static inline size_t hashes_unpaid(const struct hashes *hashes)
{
    return excess(hashes_bytes(hashes), RELAXED_LOAD(&hashes->charged));
}

static inline bool hashes_are_awaited(const struct hashes *hashes, size_t window)
{
    return __atomic_load_n(&hashes->windows[window].awaited, __ATOMIC_ACQUIRE);
}

/* Set while no mutator can reach the window; cleared with the lock. */
static inline void hashes_set_awaited(const struct hashes *hashes, size_t window, bool awaited)
{
    __atomic_store_n(&hashes->windows[window].awaited, awaited, __ATOMIC_RELEASE);
}

#endif
