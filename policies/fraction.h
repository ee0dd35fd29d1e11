/* Fractions of a size, in which the policies state their constants. */
#ifndef ELDER_POLICIES_FRACTION_H
#define ELDER_POLICIES_FRACTION_H

#include <stddef.h>

/* It may be above 1. */
struct fraction {
    size_t numerator, denominator;
};

/* Dividing first avoids overflow. The result is short by less than the numerator. */
static inline size_t part_of(size_t whole, struct fraction fraction)
{
    return whole / fraction.denominator * fraction.numerator;
}

/* For the fractions that come from the settings. Rounds down. */
static inline size_t share_of(size_t whole, double share)
{
    return (size_t)((double)whole * share);
}

#endif
