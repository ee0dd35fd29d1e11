/* Arithmetic, and bitmaps made of 64-bit words. A bitmap may be read while another thread sets bits
   in it atomically; bitmap_fill is for one thread at a time. */
#ifndef ELDER_FRAMEWORK_BASE_BITS_H
#define ELDER_FRAMEWORK_BASE_BITS_H

#include <assert.h>
#include <elder/fast_paths.h>

/* For words that another thread may be using; docs/concurrency.md says why no order is needed. */
#define RELAXED_LOAD(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#define RELAXED_STORE(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer) - offsetof(type, member)))

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* If the bounds cross, `most` wins. */
static inline size_t clamp_size(size_t value, size_t least, size_t most)
{
    return min_size(max_size(value, least), most);
}

/* a - b, or 0. */
static inline size_t excess(size_t a, size_t b)
{
    return a > b ? a - b : 0;
}

static inline size_t divide_up(size_t a, size_t b)
{
    assert(b != 0);
    return a / b + (a % b != 0);
}

static inline size_t round_up(size_t a, size_t b)
{
    return divide_up(a, b) * b;
}

/* Of a word that is not 0. */
static inline unsigned lowest_bit(uint64_t word)
{
    return (unsigned)__builtin_ctzll(word);
}

static inline unsigned highest_bit(uint64_t word)
{
    return 63 - (unsigned)__builtin_clzll(word);
}

/* The processor's own instruction where it has one, whatever the build flags. */
ELDER_INLINE size_t count_bits(uint64_t word)
{
#if defined(__x86_64__) && !defined(__POPCNT__)
    if (ELDER_LIKELY(__builtin_cpu_supports("popcnt"))) {
        __asm__("popcnt %0, %0" : "+r"(word) : : "cc");
        return word;
    }
#endif
    return (size_t)__builtin_popcountll(word);
}

/* Steele, Lea and Flood's SplitMix64 finalizer: a bijection that maps only 0 to 0. */
static inline uint64_t mix_bits(uint64_t word)
{
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9U;
    word = (word ^ word >> 27) * 0x94D049BB133111EBU;
    return word ^ word >> 31;
}

/* `count` is below 64. */
ELDER_INLINE uint64_t low_bits(size_t count)
{
    return ((uint64_t)1 << count) - 1;
}

ELDER_INLINE bool bitmap_test(const uint64_t *bitmap, size_t bit)
{
    return RELAXED_LOAD(&bitmap[bit / 64]) >> bit % 64 & 1;
}

/* The bits of [first, end) that lie in the word of `first`; the range is not empty. */
ELDER_INLINE uint64_t bitmap_mask(size_t first, size_t end)
{
    return UINT64_MAX >> (64 - min_size(end - first, 64)) << first % 64;
}

static inline void bitmap_fill(uint64_t *bitmap, size_t first, size_t end, bool value)
{
    for (; first < end; first = (first | 63) + 1) {
        if (value)
            bitmap[first / 64] |= bitmap_mask(first, end);
        else
            bitmap[first / 64] &= ~bitmap_mask(first, end);
    }
}

/* The first bit of [first, end) that has `value`, or `end`. */
static inline size_t bitmap_find(const uint64_t *bitmap, size_t first, size_t end, bool value)
{
    for (; first < end; first = (first | 63) + 1) {
        const uint64_t word = RELAXED_LOAD(&bitmap[first / 64]);
        const uint64_t found = (value ? word : ~word) >> first % 64;
        if (found != 0)
            return min_size(first + lowest_bit(found), end);
    }
    return end;
}

/* The bits of a word at which `count` set ones begin. `count` is at most 64. */
ELDER_INLINE uint64_t run_starts(uint64_t word, size_t count)
{
    size_t found = 1;
    for (; 2 * found <= count; found *= 2)
        word &= word >> found;
    return word & word >> (count - found);
}

/* Where the first run of `count` bits of [first, end) that have `value` begins, or `end`. It takes
 * a word at a time, however many short runs there are. */
static inline size_t bitmap_find_run(const uint64_t *bitmap, size_t first, size_t end, size_t count,
                                     bool value)
{
    size_t carried = 0; /* the length of the run that ends where the word begins */
    for (; first < end; first = (first | 63) + 1) {
        const uint64_t word =
            (value ? bitmap[first / 64] : ~bitmap[first / 64]) & bitmap_mask(first, end);
        if (word == 0) {
            carried = 0;
            continue;
        }
        const size_t base = first / 64 * 64;
        if (carried + (word == UINT64_MAX ? 64 : lowest_bit(~word)) >= count)
            return base - carried;
        const uint64_t starts = count < 64 ? run_starts(word, count) : 0;
        if (starts != 0)
            return base + lowest_bit(starts);
        carried = word == UINT64_MAX ? carried + 64 : 63 - highest_bit(~word);
    }
    return end;
}

/* Just above the last bit of [first, end) that has `value`, or `first`. */
static inline size_t bitmap_find_end(const uint64_t *bitmap, size_t first, size_t end, bool value)
{
    while (end > first) {
        const size_t from = max_size((end - 1) / 64 * 64, first);
        const uint64_t word =
            (value ? bitmap[from / 64] : ~bitmap[from / 64]) & bitmap_mask(from, end);
        if (word != 0)
            return from / 64 * 64 + highest_bit(word) + 1;
        end = from;
    }
    return first;
}

#endif
