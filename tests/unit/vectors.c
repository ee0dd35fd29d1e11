/* Each set of vector loops against their definitions, a bit or a word at a time. */
#include "framework/base/vectors.h"

#include "rig.h"

enum {
    ROUNDS = 3000,
    WORDS = SIEVE_WORDS + 2
};

static uint64_t random_word(void)
{
    static uint64_t count;
    return mix_bits(test_seed() + ++count * 0x9E3779B97F4A7C15);
}

static const struct vectors *chosen(const char *options)
{
    return options_have(options, "test.vectors=scalar") ? &scalar_vectors : vectors_best();
}

static void sifts(const char *options)
{
    for (size_t round = 0; round < ROUNDS; round++) {
        const uint32_t first = (uint32_t)(random_word() % (UINT32_MAX - 16)) + 4;
        const struct sieve sieve = {first, 8, first + 2, (uint32_t)(round % 4)};
        const size_t count = round % 2 == 0 ? SIEVE_WORDS : random_word() % SIEVE_WORDS;
        elder_value words[SIEVE_WORDS];
        uint64_t expected = 0;
        for (size_t i = 0; i < SIEVE_WORDS; i++) {
            const uint64_t unit =
                random_word() % 4 != 0 ? first - 2 + random_word() % 12 : (uint32_t)random_word();
            words[i] =
                (random_word() & ~((uint64_t)UINT32_MAX << SIEVE_SHIFT)) | unit << SIEVE_SHIFT;
            const bool barred = unit >= first + 2 && unit < first + 2 + sieve.barred;
            expected |= (uint64_t)(i < count && unit >= first && unit < first + 8 && !barred) << i;
        }
        assert_int_equal(chosen(options)->sift(&sieve, words, count), expected);
    }
}

/* One word in many may pass, and it lies at an edge of either span or next to one. */
static void counts_what_is_held(const char *options)
{
    enum {
        MANY = 5 * SIEVE_WORDS
    };
    for (size_t round = 0; round < ROUNDS; round++) {
        const uint32_t first = (uint32_t)(random_word() % (UINT32_MAX - 16)) + 4;
        const struct sieve sieve = {first, 6, first + (uint32_t)(round % 5), 2};
        const uint32_t held[] = {first - 1, sieve.first_barred, sieve.first_barred + 1, first + 6};
        elder_value words[MANY];
        for (size_t i = 0; i < MANY; i++)
            words[i] = (elder_value)held[random_word() % 4] << SIEVE_SHIFT;
        const size_t place = random_word() % MANY, count = random_word() % MANY;
        const uint32_t unit = first + (uint32_t)(random_word() % 6);
        words[place] = (elder_value)unit << SIEVE_SHIFT;
        const size_t exact = unit - sieve.first_barred < 2 ? count : min_size(place, count);
        const size_t counted = chosen(options)->count_held(&sieve, words, count);
        assert_at_least(exact, counted);
        assert_at_least(counted + SIEVE_WORDS - 1, exact);
    }
}

static void counts_long_runs(const char *options)
{
    for (size_t round = 0; round < ROUNDS; round++) {
        uint64_t bitmap[WORDS];
        for (size_t i = 0; i < WORDS; i++) {
            bitmap[i] = random_word();
            for (size_t thinnings = round % 7; thinnings > 0; thinnings--)
                bitmap[i] &= random_word();
        }
        const size_t words = random_word() % (WORDS - 1), end = 64 * (words + 1);
        size_t expected = 0;
        for (size_t first = 0, last; first < end; first = last + 1) {
            last = bitmap_find(bitmap, first, end + 64, true);
            if (last - first >= LEAST_RUN)
                expected += excess(min_size(last, end), max_size(first, 64));
        }
        assert_int_equal(chosen(options)->count_long_runs(bitmap + 1, words), expected);
    }
}

static void skips(const char *options)
{
    for (size_t round = 0; round < ROUNDS; round++) {
        const uint64_t skipped = round % 2 == 0 ? 0 : UINT64_MAX;
        uint64_t words[WORDS];
        for (size_t i = 0; i < WORDS; i++)
            words[i] = skipped;
        const size_t other = random_word() % WORDS, count = random_word() % WORDS;
        words[other] ^= (uint64_t)1 << random_word() % 64;
        assert_int_equal(chosen(options)->count_equal(words, count, skipped),
                         min_size(other, count));
    }
}

static void the_setting_chooses(const char *options)
{
    const struct vm vm = rig_open("", options);
    assert_ptr_equal(vm.heap->memory.space.vectors,
                     options_have(options, "debug.scalar=true") ? &scalar_vectors : vectors_best());
    vm_close(vm);
}

#define EACH_SET "test.vectors={scalar|best}"

RUN_TESTS(TEST(sifts, EACH_SET), TEST(counts_what_is_held, EACH_SET),
          TEST(counts_long_runs, EACH_SET), TEST(skips, EACH_SET),
          TEST(the_setting_chooses, "debug.scalar={false|true}"))
