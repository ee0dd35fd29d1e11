/* A byte for each card: a store dirties it without reading it, and threads cannot conflict. */
#include "barriers/card_table.h"

CARD_SCHEME(cards_scheme, ELDER_RECORD_BYTE, CARD_BYTE);
