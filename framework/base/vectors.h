/* Loops over many words, in the widest instructions that the processor has: AVX2, NEON or
 * neither. Every set gives the same results. */
#ifndef ELDER_FRAMEWORK_BASE_VECTORS_H
#define ELDER_FRAMEWORK_BASE_VECTORS_H

#include "framework/base/object.h"

enum {
    SIEVE_WORDS = 64, /* at one go */
    /* A sieve sees only the 32 bits of a word from this one up. They tell apart the least windows
 of the largest reservation. */
    SIEVE_SHIFT = 14,
};

/* Lets through the words that lie in one span of addresses and not in another, whatever their tags.
   Both are in units of 1 << SIEVE_SHIFT. */
struct sieve {
    uint32_t first, count;
    uint32_t first_barred, barred;
};

struct vectors {
    const char *name;
    /* Bit i is set if word i passes. `count` is at most SIEVE_WORDS. Other threads may be writing
       the words, so the result is a hint for those that they write. */
    uint64_t (*sift)(const struct sieve *sieve, const elder_value *words, size_t count);
    /* So many words at the start do not pass, and fewer than SIEVE_WORDS more. The barred span must
       lie inside the other. */
    size_t (*count_held)(const struct sieve *sieve, const elder_value *words, size_t count);
    /* How many clear bits of those words lie in runs of at least LEAST_RUN. It also reads the word
       on each side. */
    size_t (*count_long_runs)(const uint64_t *bitmap, size_t words);
    /* How many of the words come before the first that is not `skipped`. */
    size_t (*count_equal)(const uint64_t *words, size_t count, uint64_t skipped);
};

enum {
    LEAST_RUN = 8
};

extern const struct vectors scalar_vectors;
const struct vectors *vectors_best(void);

/* Every reference passes it. */
static inline struct sieve sieve_of(const struct layout *layout)
{
    const uintptr_t first = (uintptr_t)layout->base >> SIEVE_SHIFT;
    const uintptr_t last = (uintptr_t)(layout->base + layout->words - 1) >> SIEVE_SHIFT;
    return (struct sieve){.first = (uint32_t)first, .count = (uint32_t)(last + 1 - first)};
}

/* The same, but it holds back those into the window of that word. */
static inline struct sieve sieve_beyond(const struct layout *layout, const elder_value *word)
{
    const elder_value *const window =
        layout->base + (window_index(layout, word) << layout->window_bits);
    struct sieve sieve = sieve_of(layout);
    sieve.first_barred = (uint32_t)((uintptr_t)window >> SIEVE_SHIFT);
    sieve.barred = (uint32_t)((size_t)WORD << layout->window_bits >> SIEVE_SHIFT);
    return sieve;
}

/* As bitmap_find, for a range that may be long. */
static inline size_t vectors_find(const struct vectors *vectors, const uint64_t *bitmap,
                                  size_t first, size_t end, bool value)
{
    const size_t near = min_size(end, (first | 63) + 1 + 64);
    const size_t found = bitmap_find(bitmap, first, near, value);
    if (found < near || near == end)
        return found;
    const size_t skipped =
        vectors->count_equal(bitmap + near / 64, (end - near) / 64, value ? 0 : UINT64_MAX);
    return bitmap_find(bitmap, near + 64 * skipped, end, value);
}

/* For a word that may be raw, and so may be written with no atomic: a hint, like `sift`. */
static inline __attribute__((no_sanitize("thread"))) elder_value peek(const elder_value *word)
{
    return *(const volatile elder_value *)word;
}

/* The clear bits of a word that lie in runs of at least LEAST_RUN, given its neighbours. */
uint64_t long_runs_in(uint64_t before, uint64_t word, uint64_t after);

#endif
