/* Every barrier scheme, each in a file of its name. */
#ifndef ELDER_BARRIERS_SCHEMES_H
#define ELDER_BARRIERS_SCHEMES_H

#include "framework/runtime/parts/barrier.h"

extern const struct barrier_scheme frames_scheme, cards_scheme, card_bits_scheme, card_words_scheme,
    buffer_scheme, hash_scheme, pages_scheme;

#endif
