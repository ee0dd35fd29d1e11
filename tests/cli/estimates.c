/* The laboratory's statistics, against published tables and brute force. */
#include "lab/curve.h"
#include "lab/estimate.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#define assert_near(a, b) assert_true(fabs((a) - (b)) < 1e-9)

static struct sample falling(double *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = (double)(count - i);
    return (struct sample){values, count};
}

static void a_medians_bounds_have_the_ranks_of_the_sign_test(void **)
{
    static const size_t ranks[][2] = {{1, 1}, {6, 1}, {8, 1}, {9, 2}, {20, 6}, {100, 40}};
    for (size_t i = 0; i < sizeof ranks / sizeof *ranks; i++) {
        double values[100];
        const size_t count = ranks[i][0];
        const struct estimate estimate = estimate_of(falling(values, count));
        assert_near(estimate.median, (double)(count + 1) / 2);
        assert_near(estimate.low, (double)ranks[i][1]);
        assert_near(estimate.high, (double)(count + 1 - ranks[i][1]));
        assert_true((estimate.confidence >= 0.95) == (count >= 6));
    }
    assert_true(isnan(estimate_of((struct sample){}).median));
}

/* The noise is skewed, as that of timings is. */
static struct ratio noisy_ratio(unsigned short seed[3], size_t runs, double factor)
{
    double own[16], baseline[16];
    for (size_t i = 0; i < runs; i++) {
        own[i] = factor * (1 + 0.2 * pow(erand48(seed), 3));
        baseline[i] = 1 + 0.2 * pow(erand48(seed), 3);
    }
    return ratio_of((struct sample){own, runs}, (struct sample){baseline, runs});
}

static void equals_tie_about_nineteen_times_in_twenty(void **)
{
    unsigned short seed[3] = {1};
    for (size_t runs = LEAST_DECISIVE_RUNS; runs <= 13; runs += 3) {
        int ties = 0, mean_ties = 0;
        for (int i = 0; i < 1000; i++) {
            struct ratio ratios[3];
            for (size_t program = 0; program < 3; program++)
                ratios[program] = noisy_ratio(seed, runs, 1);
            ties += ratios->verdict == VERDICT_TIE;
            mean_ties += ratio_mean(ratios, 3).verdict == VERDICT_TIE;
        }
        assert_in_range(ties, 935, 990);
        assert_in_range(mean_ties, 935, 1000);
    }
}

static void a_clear_difference_is_called_given_enough_runs(void **)
{
    unsigned short seed[3] = {1};
    assert_int_equal(noisy_ratio(seed, 4, 1.3).verdict, VERDICT_HIGHER);
    assert_int_equal(noisy_ratio(seed, 4, 0.7).verdict, VERDICT_LOWER);
    assert_int_equal(noisy_ratio(seed, 3, 10).verdict, VERDICT_UNDECIDED);
}

static void pairing_sees_a_small_difference_through_slow_spells(void **)
{
    double own[] = {103, 207, 153, 312, 124, 184}, baseline[] = {100, 200, 150, 300, 120, 180};
    const struct ratio ratio = ratio_of((struct sample){own, 6}, (struct sample){baseline, 6});
    assert_int_equal(ratio.verdict, VERDICT_HIGHER);
    assert_near(ratio.low, 1.02);
    assert_near(ratio.high, 1.04);
}

static void a_mean_is_geometric_and_needs_every_ratio(void **)
{
    const struct ratio ratios[] = {
        {.value = 2, .low = 1, .high = 2}, {.value = 8, .low = 8, .high = 32}, {.value = NAN}};
    const struct ratio mean = ratio_mean(ratios, 2);
    assert_near(mean.value, 4);
    assert_near(mean.low, 4 / sqrt(2));
    assert_near(mean.high, 8);
    assert_int_equal(mean.verdict, VERDICT_HIGHER);
    assert_int_equal(ratio_mean(ratios, 3).verdict, VERDICT_UNDECIDED);
}

static void percentiles_come_from_an_unsorted_histogram(void **)
{
    struct point buckets[] = {{500, 1}, {10, 90}, {70, 4}, {70, 5}};
    const struct curve histogram = {buckets, 4};
    assert_near(histogram_percentile(histogram, 90), 10);
    assert_near(histogram_percentile(histogram, 99), 70);
    assert_near(histogram_percentile(histogram, 99.5), 500);
}

static void utilisation_is_that_of_the_worst_span(void **)
{
    enum {
        END = 40
    };
    struct point pauses[] = {{1, 4}, {10, 11}, {12, 18}, {20, 22}, {35, 40}};
    const struct curve curve = {pauses, sizeof pauses / sizeof *pauses};
    for (int span = 1; span <= END; span++) {
        double most = 0;
        for (int start = 0; start + span <= END; start++) {
            double paused = 0;
            for (size_t i = 0; i < curve.count; i++)
                paused += fmax(0, fmin(pauses[i].y, start + span) - fmax(pauses[i].x, start));
            most = fmax(most, paused);
        }
        assert_near(utilisation_within(curve, END, span), 1 - most / span);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_medians_bounds_have_the_ranks_of_the_sign_test),
        cmocka_unit_test(equals_tie_about_nineteen_times_in_twenty),
        cmocka_unit_test(a_clear_difference_is_called_given_enough_runs),
        cmocka_unit_test(pairing_sees_a_small_difference_through_slow_spells),
        cmocka_unit_test(a_mean_is_geometric_and_needs_every_ratio),
        cmocka_unit_test(percentiles_come_from_an_unsorted_histogram),
        cmocka_unit_test(utilisation_is_that_of_the_worst_span),
    };
    return cmocka_run_group_tests(tests, nullptr, nullptr);
}
