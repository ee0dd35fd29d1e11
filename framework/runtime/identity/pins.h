/* The objects that elder_pin holds, with their counts. They do not move, so one open-addressed
 * table by address serves, and is never rekeyed.
 *
 * Each window knows what its pinned objects weigh. A collector decides from that whether to move
 * the window's other objects, and then marks the pinned ones as staying: see memory/remnants.h. */
#ifndef ELDER_FRAMEWORK_RUNTIME_IDENTITY_PINS_H
#define ELDER_FRAMEWORK_RUNTIME_IDENTITY_PINS_H

#include "framework/memory/memory.h"

struct pin {
    elder_value *object; /* NULL: the entry is empty */
    size_t count;
};

struct pins {
    struct mutex lock; /* for all of this, except in pauses */
    struct pin *table;
    size_t size; /* 0, or a power of two */
    size_t count;
};

/* With the lock or in a pause. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_PIN(name, pins)                                                                   \
    for (const struct pin *name = pins_next(pins, 0); (name) != NULL;                              \
         (name) = pins_next(pins, (size_t)((name) - (pins)->table) + 1))
/* NOLINTEND(bugprone-macro-parentheses) */

static inline const struct pin *pins_next(const struct pins *pins, size_t from)
{
    while (from < pins->size && pins->table[from].object == NULL)
        from++;
    return from < pins->size ? &pins->table[from] : NULL;
}

/* These two take the lock. The first is false if memory ran out, and the second if the object is
   not pinned. */
bool pins_add(struct pins *pins, const struct memory *memory, elder_value *object);
bool pins_remove(struct pins *pins, const struct memory *memory, elder_value *object);
/* With the lock or in a pause. */
bool pins_have(const struct pins *pins, const elder_value *object);
void pins_destroy(struct pins *pins);

#endif
