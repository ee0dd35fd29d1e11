/* The barrier schemes that a config can name. See barrier_table.h. */
#include "barriers/barrier_table.h"

#include "barriers/schemes.h"

static const struct barrier_entry barriers[] = {
    {"frames", ELDER_BARRIER_FRAMES, 4096, &frames_scheme},
    {"cards", ELDER_BARRIER_CARDS, 512, &cards_scheme},
    {"card-bits", ELDER_BARRIER_CARD_BITS, 512, &card_bits_scheme},
    {"card-words", ELDER_BARRIER_CARD_WORDS, 4096, &card_words_scheme},
    {"buffer", ELDER_BARRIER_BUFFER, 512, &buffer_scheme},
    {"hash", ELDER_BARRIER_HASH, 512, &hash_scheme},
    {"pages", ELDER_BARRIER_PAGES, 4096, &pages_scheme},
};

const struct barrier_entry *barrier_at(size_t index)
{
    return index < sizeof barriers / sizeof *barriers ? &barriers[index] : nullptr;
}
