/* Card marking with a bit for each card: the smallest table. Threads share its words, so dirtying a
   card must be atomic; barrier.conditional spares most of that. card_marking.h has the algorithm.
 */
#include "barriers/card_marking.h"

CARD_SCHEME(card_bits_scheme, ELDER_RECORD_BIT, CARD_BIT);
