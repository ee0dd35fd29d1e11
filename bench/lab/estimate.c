#include "lab/estimate.h"

#include "harness/quit.h"

#include <math.h>
#include <stdlib.h>

static const double risk = 0.05, deviations_at_risk = 1.96;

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

/* Hodges and Lehmann's estimate, which is the median of the ratios of all pairs. The interval holds
   the factors that the Mann-Whitney test would not reject; its ends are among the same ratios. */
struct ratio ratio_of(struct sample sample, struct sample baseline)
{
    struct ratio ratio = {NAN, NAN, NAN, VERDICT_UNDECIDED};
    const size_t pairs = sample.count * baseline.count;
    for (size_t i = 0; i < baseline.count; i++)
        if (baseline.items[i] <= 0)
            return ratio;
    if (pairs == 0)
        return ratio;

    double *const ratios = allocate_zeroed(pairs, sizeof *ratios);
    for (size_t i = 0; i < pairs; i++)
        ratios[i] = sample.items[i / baseline.count] / baseline.items[i % baseline.count];
    ratio.value = sort_for_median(ratios, pairs);
    if (sample.count >= LEAST_DECISIVE_RUNS && baseline.count >= LEAST_DECISIVE_RUNS) {
        const double deviation = sqrt((double)(pairs * (sample.count + baseline.count + 1)) / 12);
        const size_t dropped = (size_t)((double)(pairs - 1) / 2 - deviations_at_risk * deviation);
        ratio.low = ratios[dropped];
        ratio.high = ratios[pairs - 1 - dropped];
    }
    free(ratios);
    return judged(ratio);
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
