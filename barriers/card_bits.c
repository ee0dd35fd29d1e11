/* A bit for each card: the smallest table, but threads share its words, so dirtying a card is an
   atomic instruction. barrier.conditional spares most of those. */
#include "barriers/card_table.h"

CARD_SCHEME(card_bits_scheme, ELDER_RECORD_BIT, CARD_BIT);
