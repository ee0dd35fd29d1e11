/* What is kept about an object outside it: its hash and its pins. Each window has its own table,
   rekeyed when its objects move, so the cost follows the hashed objects that move. Rekeying
   cannot fail: the entries are linked, and a table that cannot grow just gets slower. */
#ifndef ELDER_FRAMEWORK_RUNTIME_IDENTITY_H
#define ELDER_FRAMEWORK_RUNTIME_IDENTITY_H

#include "framework/memory/window.h"

#include <pthread.h>

struct identity {
    struct identity *next;
    elder_value *object;
    uint64_t hash; /* 0 until asked for */
    size_t pins;
    struct identity *next_pinned, **pinned_link;
};

struct identity_state {
    pthread_mutex_t lock; /* for all the tables, except in pauses; taken after the heap's */
    struct identity *pinned;
    bool ever_used;
    uint64_t hashes; /* handed out */
};

/* Where the object now is, or NULL if it is dead. */
typedef elder_value *identity_forwarder(const elder_heap *heap, elder_value *object);

/* With the lock or in a pause. Entries that move to this window stay in it. */
void identity_rekey(elder_heap *heap, struct window *window, identity_forwarder *forward);
/* For a window whose objects are all dead or gone. */
void identity_drop(struct window *window);

#endif
