/* Old addresses that stay valid because the program has pinned them.
 *
 * Under some collectors a thread may hold an address that its object has left, and pin it. The copy
 * is then pinned instead, and the address becomes an alias for it until the first pause after it is
 * unpinned. The alias's window is not reused meanwhile. No slot of the heap ever holds an alias
 * once its cycle is over.
 *
 * Aliases are added with the pins' lock, and dropped with that in a pause. */
#ifndef ELDER_FRAMEWORK_RUNTIME_IDENTITY_ALIASES_H
#define ELDER_FRAMEWORK_RUNTIME_IDENTITY_ALIASES_H

#include "framework/runtime/identity/pins.h"

struct aliases {
    struct window *windows; /* that have any */
};

void aliases_destroy(struct aliases *aliases);

/* False if memory ran out. */
bool aliases_add(struct aliases *aliases, struct pins *pins, elder_value *address,
                 elder_value *copy);
/* For a running thread, or one with the pins' lock: what a header or a slot stands for. Any other
 * address stands for itself. */
elder_value *aliases_resolve(const struct memory *memory, elder_value *word);

/* With the heap's lock, for an emptied window that is in no queue and has no hashes. If it has
 * aliases, this takes it, and frees it after the last of them. */
bool aliases_keep_window(struct pins *pins, struct space *space, struct window *window);
/* In a pause, once no root holds any: drops those whose objects are not pinned. */
void aliases_prune(struct aliases *aliases, struct pins *pins, struct space *space);

#endif
