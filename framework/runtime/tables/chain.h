/* Lists that run through the first raw word of their objects, so that adding to one cannot fail.
 * A chain is a ring, known by its last object; so two are joined in constant time. The link is 0
 * in an object that is on none. */
#ifndef ELDER_FRAMEWORK_RUNTIME_TABLES_CHAIN_H
#define ELDER_FRAMEWORK_RUNTIME_TABLES_CHAIN_H

#include "framework/base/bits.h"
#include "framework/base/object.h"

enum {
    CHAIN_LINK = 1 /* from the header */
};

struct chain {
    elder_value *last;
};

static inline elder_value *chain_next(const elder_value *object)
{
    return (elder_value *)object[CHAIN_LINK];
}

static inline void chain_link(elder_value *object, const elder_value *next)
{
    object[CHAIN_LINK] = (uintptr_t)next;
}

/* Puts all of `from` at the front of `to`. */
static inline void chain_join(struct chain *to, struct chain *from)
{
    if (to->last == nullptr) {
        to->last = from->last;
    } else if (from->last != nullptr) {
        const elder_value *const first = chain_next(from->last);
        chain_link(from->last, chain_next(to->last));
        chain_link(to->last, first);
    }
    from->last = nullptr;
}

/* Does nothing with an object that is on a chain already. */
static inline void chain_push(struct chain *chain, elder_value *object)
{
    if (chain_next(object) != nullptr)
        return;
    chain_link(object, object);
    chain_join(chain, &(struct chain){object});
}

/* Null if it is empty. */
static inline elder_value *chain_pop(struct chain *chain)
{
    if (chain->last == nullptr)
        return nullptr;
    elder_value *const first = chain_next(chain->last);
    if (first == chain->last)
        chain->last = nullptr;
    else
        chain_link(chain->last, chain_next(first));
    chain_link(first, nullptr);
    return first;
}

#endif
