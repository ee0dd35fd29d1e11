/* The objects that must not move: those that elder_pin holds, with their counts, and those that
 * ambiguous roots hold for one collection.
 *
 * The first are in one open-addressed table by address, which is never rekeyed. They are also
 * listed, the old ones first, so that a young collection can pass over those. The others, the brief
 * pins, are bits: taking one needs no lock and cannot fail.
 *
 * Each window knows what its pinned objects weigh. A collector decides from that whether to move
 * the window's other objects, and then marks the pinned ones as staying: see memory/remnants.h. */
#ifndef ELDER_FRAMEWORK_RUNTIME_IDENTITY_PINS_H
#define ELDER_FRAMEWORK_RUNTIME_IDENTITY_PINS_H

#include "framework/memory/memory.h"

struct pin {
    elder_value *object; /* Null: the entry is empty */
    size_t count;
    size_t weight; /* when it was pinned; it may have shrunk since */
    size_t place;  /* in the list */
};

struct pins {
    const struct memory *memory;
    struct mutex lock; /* for the table, except in pauses */
    struct pin *table;
    size_t size;        /* 0, or a power of two */
    elder_value **list; /* with room for half of that */
    size_t count;
    size_t old; /* so many of the first are known to be old */

    /* A bit for each word of the heap, set at the headers of the briefly pinned; null in a heap
     * that has never had ambiguous roots. Every window with a bit set is listed. */
    uint64_t *brief;
    struct window *brief_windows;
};

struct pin_cursor {
    elder_value *object;
    size_t place;
    const struct window *window;
    size_t word;
};

/* In a pause. `name->object` is each pinned object in turn. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_PIN(name, pins) FOR_EACH_PIN_FROM (name, pins, 0)
/* From that place in the list on, and then the brief ones. */
#define FOR_EACH_PIN_FROM(name, pins, first)                                                       \
    for (struct pin_cursor name[1] = {{.place = (first), .window = (pins)->brief_windows}};        \
         pins_next(pins, name);)
/* NOLINTEND(bugprone-macro-parentheses) */

bool pins_next(const struct pins *pins, struct pin_cursor *cursor);

void pins_init(struct pins *pins, const struct memory *memory);
void pins_destroy(struct pins *pins);

/* These two take the lock. The first is false if memory ran out, and the second if the object is
   not pinned. */
bool pins_add(struct pins *pins, elder_value *object);
bool pins_remove(struct pins *pins, const elder_value *object);
/* With the lock or in a pause. Brief pins do not count. */
bool pins_have(const struct pins *pins, const elder_value *object);

/* After a copying collection: notes which have become old. */
void pins_note_old(struct pins *pins);
/* Before one that condemns an old window with pins, which may make it young. */
static inline void pins_forget_old(struct pins *pins)
{
    pins->old = 0;
}

/* ---- Brief pins: in a pause ---- */

/* Sets or clears the word's bit. */
void pins_set_brief(struct pins *pins, const elder_value *word, bool is_set);
bool pins_have_brief(const struct pins *pins, const elder_value *object);
/* Drops them all. */
void pins_end_brief(struct pins *pins);

#endif
