/* The harness's step statistics, against the same figures worked out the slow way. */
#include "harness/steps.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum {
    TIMELINE_US = 1500000,
};

static struct steps *new_steps(void)
{
    struct steps *const steps = test_calloc(1, sizeof *steps);
    steps_begin(steps, 0);
    return steps;
}

static void take_steps(struct steps *steps, size_t count, uint64_t ns)
{
    for (size_t i = 0; i < count; i++)
        steps_next(steps, steps->summary.last_ns + ns);
}

static void percentiles_are_close_from_above(void **)
{
    for (uint64_t ns = 1; ns < 100ULL * NS_PER_SECOND; ns += ns / 3 + 1) {
        struct steps *const steps = new_steps();
        take_steps(steps, 99, ns);
        take_steps(steps, 1, 3 * ns);
        assert_in_range(step_percentile(&steps->summary, 99), ns, ns + ns / 32);
        assert_int_equal(step_percentile(&steps->summary, 99.5), 3 * ns);
        test_free(steps);
    }
}

static uint64_t most_stalled_us(const bool *stalled, size_t span_us)
{
    uint64_t most = 0, inside = 0;
    for (size_t us = 0; us < TIMELINE_US; us++) {
        inside += stalled[us];
        inside -= us >= span_us && stalled[us - span_us];
        most = inside > most ? inside : most;
    }
    return most;
}

static void compare_utilisation(unsigned seed, unsigned steps_per_stall, unsigned longest_us)
{
    struct steps *const steps = new_steps();
    bool *const stalled = test_calloc(TIMELINE_US, sizeof *stalled);
    for (size_t us = 0; us + STALL_NS / NS_PER_US + longest_us < TIMELINE_US;) {
        const bool stall = (unsigned)rand_r(&seed) % steps_per_stall == 0;
        const unsigned bits = (unsigned)rand_r(&seed);
        const size_t length = stall ? STALL_NS / NS_PER_US + bits % longest_us : 1 + bits % 9;
        take_steps(steps, 1, length * NS_PER_US);
        for (const size_t end = us + length; us < end; us++)
            stalled[us] = stall;
    }
    for (size_t span = 0; span < SPAN_COUNT; span++)
        assert_int_equal(steps->summary.most_stalled_ns[span],
                         most_stalled_us(stalled, utilisation_spans_ns[span] / NS_PER_US) *
                             NS_PER_US);
    test_free(stalled);
    test_free(steps);
}

static void utilisation_is_exact(void **)
{
    compare_utilisation(1, 1, 1); /* as many stalls as a span can hold */
    compare_utilisation(2, 3, 20);
    compare_utilisation(3, 200, 600);
    compare_utilisation(4, 3000, 30000);
}

static void threads_add_up_and_the_worst_one_counts(void **)
{
    struct steps *const one = new_steps(), *const other = new_steps();
    take_steps(one, 1, 4 * NS_PER_MS);
    take_steps(other, 9, NS_PER_US);
    take_steps(other, 1, 2 * NS_PER_MS);
    step_summary_add(&other->summary, &one->summary);
    assert_int_equal(step_count(&other->summary), 11);
    assert_int_equal(other->summary.stalled_ns, 6 * NS_PER_MS);
    assert_int_equal(other->summary.worst_ns, 4 * NS_PER_MS);
    assert_float_equal(minimum_utilisation(&other->summary, 0), 0, 1e-6);
    assert_float_equal(minimum_utilisation(&other->summary, 1), 0.6, 1e-6);
    test_free(one);
    test_free(other);
}

static void a_period_has_the_stalls_of_its_worst_thread(void **)
{
    struct steps *const one = new_steps(), *const other = new_steps();
    take_steps(one, 1, PERIOD_NS + PERIOD_NS / 4);
    take_steps(one, 2 * PERIOD_NS / NS_PER_US, NS_PER_US);
    take_steps(other, PERIOD_NS / NS_PER_US, NS_PER_US);
    take_steps(other, 1, PERIOD_NS / 2);
    step_summary_add(&one->summary, &other->summary);
    assert_int_equal(step_periods(&one->summary), 3);
    assert_int_equal(one->summary.stalled_ns_by_period[0], PERIOD_NS);
    assert_int_equal(one->summary.stalled_ns_by_period[1], PERIOD_NS / 2);
    assert_int_equal(one->summary.stalled_ns_by_period[2], 0);
    test_free(one);
    test_free(other);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(percentiles_are_close_from_above),
        cmocka_unit_test(utilisation_is_exact),
        cmocka_unit_test(a_period_has_the_stalls_of_its_worst_thread),
        cmocka_unit_test(threads_add_up_and_the_worst_one_counts),
    };
    return cmocka_run_group_tests(tests, nullptr, nullptr);
}
