#include "lab/curve.h"

#include "lab/lasting.h"

#include <math.h>
#include <stdlib.h>

static int compare_points(const void *left, const void *right)
{
    const struct point *const a = left, *const b = right;
    return (a->x > b->x) - (a->x < b->x);
}

struct curve histogram_tail(struct curve histogram)
{
    struct curve tail = {};
    if (histogram.count == 0)
        return tail;
    qsort(histogram.items, histogram.count, sizeof *histogram.items, compare_points);
    double total = 0, shorter = 0;
    for (size_t i = 0; i < histogram.count; i++)
        total += histogram.items[i].y;
    for (size_t i = 0; i < histogram.count; i++) {
        if (i == 0 || histogram.items[i].x != histogram.items[i - 1].x)
            APPEND(&tail, (struct point){histogram.items[i].x, (total - shorter) / total});
        shorter += histogram.items[i].y;
    }
    return tail;
}

double histogram_percentile(struct curve histogram, double percent)
{
    const struct curve tail = histogram_tail(histogram);
    double length = 0;
    for (size_t i = 0; i < tail.count && tail.items[i].y > (100 - percent) / 100; i++)
        length = tail.items[i].x;
    return length;
}

/* A span can slide to the end of a pause, or to the start of the life, and lose no paused time. */
double utilisation_within(struct curve pauses, double end, double span)
{
    span = fmin(span, end);
    double most = 0, paused = 0; /* by the pauses from `first` to `last`, whole */
    for (size_t first = 0, last = 0; last < pauses.count; last++) {
        const double start = pauses.items[last].y - span;
        paused += pauses.items[last].y - pauses.items[last].x;
        for (; first < last && pauses.items[first].y <= start; first++)
            paused -= pauses.items[first].y - pauses.items[first].x;
        most = fmax(most, paused - fmax(0, start - pauses.items[first].x));
    }
    return fmax(0, 1 - most / span);
}
