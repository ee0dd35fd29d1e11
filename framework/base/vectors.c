/* The scalar loops, and their vector forms. Those are written once, in the compilers' vector
 * types, but for what takes one bit from each lane. They leave their last few words to the
 * scalar ones. */
#include "framework/base/vectors.h"

/* What these read may be changing: see vectors.h. */
#define UNWATCHED __attribute__((no_sanitize("thread")))

enum {
    HALF = 32,    /* bits */
    QUARTER = 16, /* of context on each side of a half, which is more than a run needs */
};

/* Keeps the set bits that lie in runs of LEAST_RUN, in a word or in each lane of a vector. */
#define KEEP_LONG_RUNS(bits)                                                                       \
    ((bits) &= (bits) >> 1, (bits) &= (bits) >> 2, (bits) &= (bits) >> 4, (bits) |= (bits) << 1,   \
     (bits) |= (bits) << 2, (bits) |= (bits) << 4)
static_assert(LEAST_RUN == 1 + 1 + 2 + 4, "the shifts above");

uint64_t long_runs_in(uint64_t before, uint64_t word, uint64_t after)
{
    uint64_t lower = ~(before >> (HALF + QUARTER) | word << QUARTER);
    uint64_t upper = ~(word >> QUARTER | after << (HALF + QUARTER));
    KEEP_LONG_RUNS(lower);
    KEEP_LONG_RUNS(upper);
    return lower << QUARTER >> HALF | upper >> QUARTER << HALF;
}

static bool passes(const struct sieve *sieve, const elder_value *word)
{
    const uint32_t unit = (uint32_t)(peek(word) >> SIEVE_SHIFT);
    return unit - sieve->first < sieve->count && unit - sieve->first_barred >= sieve->barred;
}

static uint64_t sift_singly(const struct sieve *sieve, const elder_value *words, size_t count)
{
    uint64_t passed = 0;
    for (size_t i = 0; i < count; i++) {
        if (passes(sieve, words + i))
            passed |= (uint64_t)1 << i;
    }
    return passed;
}

static size_t count_held_singly(const struct sieve *sieve, const elder_value *words, size_t count)
{
    size_t i = 0;
    while (i < count && !passes(sieve, words + i))
        i++;
    return i;
}

static size_t count_long_runs_singly(const uint64_t *bitmap, size_t words)
{
    size_t count = 0;
    for (const uint64_t *word = bitmap; word < bitmap + words; word++)
        count += count_bits(long_runs_in(peek(word - 1), peek(word), peek(word + 1)));
    return count;
}

static size_t count_equal_singly(const uint64_t *words, size_t count, uint64_t skipped)
{
    size_t i = 0;
    while (i < count && peek(words + i) == skipped)
        i++;
    return i;
}

const struct vectors scalar_vectors = {"scalar", sift_singly, count_held_singly,
                                       count_long_runs_singly, count_equal_singly};

#if defined __x86_64__ || defined __aarch64__

#ifdef __x86_64__
#include <immintrin.h>
#define WIDE UNWATCHED __attribute__((target("avx2")))
#define WIDE_NAME "avx2"
#define VECTOR_BYTES 32
#else
#include <arm_neon.h>
#include <sys/auxv.h>
#define WIDE UNWATCHED
#define WIDE_NAME "neon"
#define VECTOR_BYTES 16
#endif

typedef uint64_t lanes __attribute__((vector_size(VECTOR_BYTES)));
typedef uint64_t loose_lanes __attribute__((vector_size(VECTOR_BYTES), aligned(WORD), may_alias));
typedef uint32_t half_lanes __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t signed_lanes __attribute__((vector_size(VECTOR_BYTES)));

enum {
    LANES = VECTOR_BYTES / WORD
};

WIDE static inline lanes load(const uint64_t *words)
{
    return *(const loose_lanes *)words;
}

#ifdef __x86_64__

static bool has_vectors(void)
{
    return __builtin_cpu_supports("avx2");
}

/* The lower half of each lane, in any order. */
WIDE static inline half_lanes mix(lanes first, lanes second)
{
    return (half_lanes)_mm256_shuffle_ps((__m256)first, (__m256)second, _MM_SHUFFLE(2, 0, 2, 0));
}

/* The same, in order. */
WIDE static inline half_lanes narrow(lanes first, lanes second)
{
    return (half_lanes)_mm256_permute4x64_epi64((__m256i)mix(first, second),
                                                _MM_SHUFFLE(3, 1, 2, 0));
}

WIDE static inline half_lanes lesser(half_lanes one, half_lanes other)
{
    return (half_lanes)_mm256_min_epu32((__m256i)one, (__m256i)other);
}

/* A bit for each lane of a comparison. */
WIDE static inline uint64_t gather_bits(signed_lanes truths)
{
    return (uint64_t)_mm256_movemask_ps((__m256)truths);
}

#else

static bool has_vectors(void)
{
    return getauxval(AT_HWCAP) & HWCAP_ASIMD;
}

WIDE static inline half_lanes mix(lanes first, lanes second)
{
    return (half_lanes)vuzp1q_u32((uint32x4_t)first, (uint32x4_t)second);
}

WIDE static inline half_lanes narrow(lanes first, lanes second)
{
    return mix(first, second);
}

WIDE static inline half_lanes lesser(half_lanes one, half_lanes other)
{
    return (half_lanes)vminq_u32((uint32x4_t)one, (uint32x4_t)other);
}

WIDE static inline uint64_t gather_bits(signed_lanes truths)
{
    return vaddvq_u32((uint32x4_t)(truths & (signed_lanes){1, 2, 4, 8}));
}

#endif

/* Compared as signed numbers from the least up, which takes one instruction. */
WIDE static inline signed_lanes is_within(half_lanes units, uint32_t first, uint32_t count)
{
    const uint32_t least = (uint32_t)INT32_MIN;
    return (signed_lanes)(units + (least - first)) < (int32_t)(least + count);
}

WIDE static inline uint64_t sift_some(struct sieve sieve, const elder_value *words)
{
    const half_lanes units = narrow(load(words) >> SIEVE_SHIFT, load(words + LANES) >> SIEVE_SHIFT);
    return gather_bits(is_within(units, sieve.first, sieve.count) &
                       ~is_within(units, sieve.first_barred, sieve.barred));
}

WIDE static uint64_t sift(const struct sieve *sieve, const elder_value *words, size_t count)
{
    uint64_t passed = 0;
    size_t i = 0;
    if (count == SIEVE_WORDS) {
#pragma GCC unroll 16
        for (; i < SIEVE_WORDS; i += 2 * LANES)
            passed |= sift_some(*sieve, words + i) << i;
        return passed;
    }
    for (; i + 2 * LANES <= count; i += 2 * LANES)
        passed |= sift_some(*sieve, words + i) << i;
    return passed | sift_singly(sieve, words + i, count - i) << i;
}

/* What passes lies in one of two spans, below and above the barred one. So the least distance from
   the start of each tells whether any word of a block does. */
WIDE static size_t count_held(const struct sieve *sieve, const elder_value *words, size_t count)
{
    const uint32_t lower = sieve->first, lower_count = sieve->first_barred - lower;
    const uint32_t upper = sieve->first_barred + sieve->barred;
    const uint32_t upper_count = lower + sieve->count - upper;
    size_t i = 0;
    for (; i + SIEVE_WORDS <= count; i += SIEVE_WORDS) {
        half_lanes from_lower = ~(half_lanes){}, from_upper = from_lower;
#pragma GCC unroll 16
        for (size_t j = 0; j < SIEVE_WORDS; j += 2 * LANES) {
            const half_lanes units =
                mix(load(words + i + j) >> SIEVE_SHIFT, load(words + i + j + LANES) >> SIEVE_SHIFT);
            from_lower = lesser(from_lower, units - lower);
            from_upper = lesser(from_upper, units - upper);
        }
        if (gather_bits((from_lower < lower_count) | (from_upper < upper_count)) != 0)
            break;
    }
    return i;
}

/* Sums in parallel, as in Warren's "Hacker's Delight", section 5-1. */
WIDE static inline lanes count_bits_of_lanes(lanes bits)
{
    bits -= bits >> 1 & UINT64_MAX / 3;
    bits = (bits & UINT64_MAX / 5) + (bits >> 2 & UINT64_MAX / 5);
    bits = (bits + (bits >> 4)) & UINT64_MAX / 17;
    bits += bits >> 8;
    bits += bits >> QUARTER;
    return (bits + (bits >> HALF)) & UINT8_MAX;
}

WIDE static size_t count_long_runs(const uint64_t *bitmap, size_t words)
{
    lanes counts = {};
    size_t i = 0;
    for (; i + LANES <= words; i += LANES) {
        const lanes own = load(bitmap + i);
        lanes lower = ~(load(bitmap + i - 1) >> (HALF + QUARTER) | own << QUARTER);
        lanes upper = ~(own >> QUARTER | load(bitmap + i + 1) << (HALF + QUARTER));
        KEEP_LONG_RUNS(lower);
        KEEP_LONG_RUNS(upper);
        counts += count_bits_of_lanes(lower << QUARTER >> HALF | upper >> QUARTER << HALF);
    }
    size_t count = count_long_runs_singly(bitmap + i, words - i);
    for (size_t lane = 0; lane < LANES; lane++)
        count += counts[lane];
    return count;
}

WIDE static size_t count_equal(const uint64_t *words, size_t count, uint64_t skipped)
{
    size_t i = 0;
    for (; i + 2 * LANES <= count; i += 2 * LANES) {
        const lanes differences = (load(words + i) ^ skipped) | (load(words + i + LANES) ^ skipped);
        if (gather_bits((half_lanes)differences != 0) != 0)
            break;
    }
    return i + count_equal_singly(words + i, count - i, skipped);
}

const struct vectors *vectors_best(void)
{
    static const struct vectors wide = {WIDE_NAME, sift, count_held, count_long_runs, count_equal};
    return has_vectors() ? &wide : &scalar_vectors;
}

#else

const struct vectors *vectors_best(void)
{
    return &scalar_vectors;
}

#endif
