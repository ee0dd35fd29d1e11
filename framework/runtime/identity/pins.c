/* The table of counted pins, with linear probing. See pins.h. */
#include "framework/runtime/identity/pins.h"

#include "framework/memory/remnants.h"

#include <stdlib.h>

enum {
    LEAST_SIZE = 16,
    /* Pauses read it all, so it shrinks when fewer than one entry in this many is used. */
    LEAST_LOAD = 8,
};

static size_t home_of(const struct pins *pins, const elder_value *object)
{
    return mix_bits((uintptr_t)object) & (pins->size - 1);
}

/* The object's entry, or the empty one where it would go. The table is not empty. */
static struct pin *probe(const struct pins *pins, const elder_value *object)
{
    size_t at = home_of(pins, object);
    while (pins->table[at].object != NULL && pins->table[at].object != object)
        at = (at + 1) & (pins->size - 1);
    return &pins->table[at];
}

static bool resize(struct pins *pins, size_t size)
{
    const struct pins old = {.table = pins->table, .size = pins->size};
    struct pin *const table = os_allocate(size, sizeof *table);
    if (table == NULL)
        return false;
    pins->table = table;
    pins->size = size;
    FOR_EACH_PIN (pin, &old)
        *probe(pins, pin->object) = *pin;
    free(old.table);
    return true;
}

/* Moves back each later entry that would no longer be found. */
static void erase(struct pins *pins, const struct pin *pin)
{
    const size_t mask = pins->size - 1;
    size_t empty = (size_t)(pin - pins->table);
    for (size_t at = (empty + 1) & mask; pins->table[at].object != NULL; at = (at + 1) & mask) {
        if (((at - home_of(pins, pins->table[at].object)) & mask) >= ((at - empty) & mask)) {
            pins->table[empty] = pins->table[at];
            empty = at;
        }
    }
    pins->table[empty] = (struct pin){0};
    if (--pins->count < pins->size / LEAST_LOAD && pins->size > LEAST_SIZE)
        (void)resize(pins, pins->size / 2);
}

bool pins_have(const struct pins *pins, const elder_value *object)
{
    return pins->count != 0 && probe(pins, object)->object != NULL;
}

bool pins_add(struct pins *pins, const struct memory *memory, elder_value *object)
{
    /* Reading the header may trap, so it comes before the lock. */
    const size_t weight = remnant_weight(object);
    mutex_lock(&pins->lock);
    const bool fits = 2 * pins->count < pins->size || pins_have(pins, object) ||
                      resize(pins, max_size(2 * pins->size, LEAST_SIZE));
    struct pin *const pin = fits ? probe(pins, object) : NULL;
    if (pin != NULL && pin->count++ == 0) {
        struct window *const window = memory_window_of(memory, object);
        pin->object = object;
        pins->count++;
        RELAXED_STORE(&window->pinned, window->pinned + weight);
    }
    mutex_unlock(&pins->lock);
    return fits;
}

bool pins_remove(struct pins *pins, const struct memory *memory, elder_value *object)
{
    mutex_lock(&pins->lock);
    struct pin *const pin = pins_have(pins, object) ? probe(pins, object) : NULL;
    if (pin != NULL && --pin->count == 0) {
        struct window *const window = memory_window_of(memory, object);
        RELAXED_STORE(&window->pinned, window->pinned - remnant_weight(object));
        erase(pins, pin);
    }
    mutex_unlock(&pins->lock);
    return pin != NULL;
}

void pins_destroy(struct pins *pins)
{
    free(pins->table);
}
