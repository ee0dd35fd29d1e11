/* Numbers with units, in exact integer arithmetic: strtod would follow the locale, and round. */
#ifndef ELDER_CONFIG_TEXT_NUMBER_H
#define ELDER_CONFIG_TEXT_NUMBER_H

#include "config/text/text.h"

enum quantity {
    QUANTITY_NONE,
    QUANTITY_COUNT,
    QUANTITY_SIZE,     /* in bytes */
    QUANTITY_DURATION, /* in nanoseconds */
    QUANTITY_FRACTION, /* in billionths */
};

static constexpr int PERCENT = 10 * 1000 * 1000;
static constexpr int WHOLE = 100 * PERCENT;

/* What a negative or enormous number reads as. It is in no setting's range. */
static constexpr uint64_t NUMBER_OUT_OF_RANGE = UINT64_MAX;

/* Reads decimal (a leading 0 means nothing) with an optional point and exponent, or 0x and
   hexadecimal; then a unit. A fraction of a larger unit is rounded up to a whole base unit. */
bool number_parse(enum quantity quantity, const char *text, uint64_t *number);

/* Reads back to the same number. */
struct phrase number_text(enum quantity quantity, uint64_t number);

/* `fraction` of `amount`, rounded down. */
size_t fraction_of(uint64_t fraction, size_t amount);

#endif
