/* The crossing map, which lets a scan start at any card although objects span cards: for each
   granule of a small window, how many of its first words are raw. It exists only for schemes that
   ask for it. Collectors fill it in as they go; what mutators allocate is parsed on demand. */
#ifndef ELDER_FRAMEWORK_MEMORY_CROSSINGS_H
#define ELDER_FRAMEWORK_MEMORY_CROSSINGS_H

#include "framework/memory/space.h"

struct crossings {
    uint8_t *raw_words;
    unsigned granule_bits; /* log2 of the words in a granule */
};

bool crossings_init(struct crossings *crossings, struct space *space, size_t card_bytes);

/* These two do nothing if there is no map. */
void crossings_update(const elder_heap *heap, struct window *window);
/* For words that will be installed at `place`, which starts a granule; the first `raw` are raw. */
void crossings_note(const elder_heap *heap, const elder_value *place, struct range words,
                    size_t raw);

/* What to scan of a card: from its first word that is not raw. */
struct range crossings_clip(const elder_heap *heap, struct window *window, struct range card);

#endif
