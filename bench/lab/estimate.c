#include "lab/estimate.h"

#include "harness/quit.h"

#include <math.h>
#include <stdlib.h>

static constexpr double risk = 0.05;
static constexpr double deviations_at_risk = 1.96;

static int compare_values(const void *left, const void *right)
{
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static double sort_for_median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_values);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

/* The number of values below the true median is binomial, which gives the ranks of the bounds. */
struct estimate estimate_of(struct sample sample)
{
    const size_t n = sample.count;
    if (n == 0)
        return (struct estimate){NAN, NAN, NAN, NAN};
    double *const values = sample.items;
    const double median = sort_for_median(values, n);

    size_t dropped = 0; /* from each end */
    double term = ldexp(1, -(int)n), tail = term;
    for (;; dropped++) {
        term *= (double)(n - dropped) / (double)(dropped + 1);
        if (2 * (tail + term) > risk)
            break;
        tail += term;
    }
    return (struct estimate){median, values[dropped], values[n - 1 - dropped], 1 - 2 * tail};
}

static struct ratio judged(struct ratio ratio)
{
    ratio.verdict = ratio.high < 1                      ? VERDICT_LOWER
                    : ratio.low > 1                     ? VERDICT_HIGHER
                    : ratio.low <= 1 && ratio.high >= 1 ? VERDICT_TIE
                                                        : VERDICT_UNDECIDED;
    return ratio;
}

/* Hodges and Lehmann's estimate is the median of a rank test's candidates. The interval holds those
   that the test would not reject, given the variance of its statistic. */
static struct ratio ratio_among(double *candidates, size_t count, double variance)
{
    struct ratio ratio = {sort_for_median(candidates, count), NAN, NAN, VERDICT_UNDECIDED};
    const double dropped = (double)(count - 1) / 2 - deviations_at_risk * sqrt(variance);
    if (dropped >= 0) {
        ratio.low = candidates[(size_t)dropped];
        ratio.high = candidates[count - 1 - (size_t)dropped];
    }
    free(candidates);
    return judged(ratio);
}

/* Wilcoxon's signed-rank test, over the ratios within each round. */
static struct ratio paired_ratio(const double *own, const double *baseline, size_t n)
{
    double *const means = allocate_zeroed(n * (n + 1) / 2, sizeof *means);
    size_t count = 0;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            means[count++] = sqrt(own[i] / baseline[i] * (own[j] / baseline[j]));
    return ratio_among(means, count, (double)(count * (2 * n + 1)) / 12);
}

/* Mann and Whitney's test, over the ratios of any two runs. */
static struct ratio unpaired_ratio(struct sample sample, struct sample baseline)
{
    const size_t count = sample.count * baseline.count;
    double *const ratios = allocate_zeroed(count, sizeof *ratios);
    for (size_t i = 0; i < count; i++)
        ratios[i] = sample.items[i / baseline.count] / baseline.items[i % baseline.count];
    return ratio_among(ratios, count, (double)(count * (sample.count + baseline.count + 1)) / 12);
}

struct ratio ratio_of(struct sample sample, struct sample baseline)
{
    bool defined = sample.count > 0 && baseline.count > 0;
    for (size_t i = 0; i < baseline.count; i++)
        defined &= baseline.items[i] > 0;
    if (!defined)
        return (struct ratio){NAN, NAN, NAN, VERDICT_UNDECIDED};
    return sample.count == baseline.count && sample.count >= LEAST_PAIRED_RUNS
               ? paired_ratio(sample.items, baseline.items, sample.count)
               : unpaired_ratio(sample, baseline);
}

/* In logarithms, the distances to each end of the intervals add up as independent errors do. */
struct ratio ratio_mean(const struct ratio *ratios, size_t count)
{
    double sum = 0, below = 0, above = 0;
    for (size_t i = 0; i < count; i++) {
        sum += log(ratios[i].value);
        below = hypot(below, log(ratios[i].value / ratios[i].low));
        above = hypot(above, log(ratios[i].high / ratios[i].value));
    }
    const double n = (double)count;
    return judged((struct ratio){
        .value = exp(sum / n), .low = exp((sum - below) / n), .high = exp((sum + above) / n)});
}

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = {[VERDICT_UNDECIDED] = "undecided",
                                        [VERDICT_TIE] = "tie",
                                        [VERDICT_LOWER] = "lower",
                                        [VERDICT_HIGHER] = "higher"};
    return names[verdict];
}
