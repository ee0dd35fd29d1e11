/* Size classes. Below 32 words each size is a class, and above that each doubling has four. So a
   size is within a quarter of any other in its class, and larger than any in a lower one. */
#ifndef ELDER_FRAMEWORK_BASE_SIZE_CLASS_H
#define ELDER_FRAMEWORK_BASE_SIZE_CLASS_H

#include "framework/base/bits.h"

enum {
    EXACT_CLASSES = 32,
    CLASS_STEP_BITS = 2,
    SIZE_CLASSES =
        EXACT_CLASSES + (19 << CLASS_STEP_BITS), /* up to the words in the largest window */
};

static inline size_t size_class_of(size_t words)
{
    if (words < EXACT_CLASSES)
        return words;
    const unsigned bit = highest_bit(words);
    return EXACT_CLASSES + ((bit - highest_bit(EXACT_CLASSES)) << CLASS_STEP_BITS) +
           (words >> (bit - CLASS_STEP_BITS) & low_bits(CLASS_STEP_BITS));
}

#endif
