/* Card marking with a word for each card, as in the collector that Adam compares frames with
   (chapter 9.8). card_marking.h has the algorithm. */
#include "barriers/card_marking.h"

CARD_SCHEME(card_words_scheme, ELDER_RECORD_WORD, CARD_WORD);
