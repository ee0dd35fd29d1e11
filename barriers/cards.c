/* Card marking with a byte for each card (Adam, chapter 2.7.1.2). A store dirties it without
   reading it, and threads cannot conflict. card_marking.h has the algorithm. */
#include "barriers/card_marking.h"

CARD_SCHEME(cards_scheme, ELDER_RECORD_BYTE, CARD_BYTE);
