/* The crossing map, which lets a scan start at any card although objects span cards (Jones, Hosking
 * and Moss, "The Garbage Collection Handbook", section 11.8).
 *
 * A granule is a card, or 512 bytes of a larger one. For each granule of a small window, a byte
 * says how many of its first words are raw. The map is right below the window's `crossed`.
 * Collectors fill it in as they copy, and what mutators allocate is parsed on demand. It exists
 * only for barrier schemes that ask for it. */
#ifndef ELDER_FRAMEWORK_MEMORY_CROSSINGS_H
#define ELDER_FRAMEWORK_MEMORY_CROSSINGS_H

#include "framework/memory/space.h"

struct crossings {
    const struct layout *layout;
    uint8_t *raw_words;
    unsigned granule_bits; /* log2 of the words in a granule */
};

bool crossings_init(struct crossings *crossings, struct space *space, const struct layout *layout,
                    size_t card_bytes);

/* These three do nothing if there is no map. */
/* For a window that cannot be parsed: it is then as if nothing in it were raw. */
void crossings_clear(const struct crossings *map, const struct window *window);
void crossings_update(const struct crossings *map, struct window *window);
/* For words that will be installed at `place`, of which the first `raw` are raw. Unless that is 0,
   `place` starts a granule. */
void crossings_note(const struct crossings *map, const elder_value *place, struct range words,
                    size_t raw);

/* What to scan of a card: from its first word that is not raw. Its entries must be there. */
struct range crossings_clip(const struct crossings *map, struct window *window, struct range card);

#endif
