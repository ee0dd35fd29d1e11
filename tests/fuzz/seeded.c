/* The fuzz target on inputs from a seed, without libFuzzer. */
#include "../graph/choices.h"
#include "../support/runner.h"
#include "target.h"

#include <unistd.h>

enum {
    INPUTS = 80,
    LONGEST = 300
};

static void random_inputs_match_the_model(const char *)
{
    if (getpagesize() > 16 << 10)
        skip_because("the inputs' windows are smaller than a page");
    struct seeded_choices source = seeded_choices(test_seed(), 0);
    uint8_t input[LONGEST];
    /* Fewer would not cover what is asserted below. */
    const size_t inputs = scaled(INPUTS) > INPUTS ? scaled(INPUTS) : INPUTS;
    for (size_t i = 0; i < inputs; i++) {
        const size_t count = i * LONGEST / inputs;
        for (size_t at = 0; at < count; at++)
            input[at] = (uint8_t)choose_word(&source.choices);
        LLVMFuzzerTestOneInput(input, count);
    }
    assert_at_least(fuzz_totals.heaps, INPUTS / 2);
    assert_at_least(fuzz_totals.operations, 100 * INPUTS);
    assert_at_least(fuzz_totals.collections, 5 * INPUTS);
    assert_at_least(fuzz_totals.cycles, 1);
}

RUN_TESTS(TEST(random_inputs_match_the_model, ""))
