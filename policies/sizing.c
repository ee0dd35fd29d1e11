#include "policies/sizing.h"

#include "framework/base/bits.h"

/* The rule's constant: the headroom at which a heap would spend all its time tracing. One that
   has a tenth of this spends a tenth. */
#define MEMORY_FOR_TIME (4.0 * (1 << 30))

static size_t square_root(double square)
{
    size_t root = 0;
    for (size_t bit = MAX_HEAP; bit != 0; bit /= 2) {
        if ((double)(root + bit) * (double)(root + bit) <= square)
            root += bit;
    }
    return root;
}

void sizing_observe(const struct settings *settings, struct sizing *sizing, const elder_view *view)
{
    if (view->occasion == ELDER_OCCASION_START) {
        sizing->traced_at = view->now_ns;
        sizing_settle(settings, sizing, view, 0);
    }
    sizing->peak = max_size(sizing->peak, view->used);
}

void sizing_traced(struct sizing *sizing, const elder_view *view)
{
    /* Live size over collection speed is the time that the trace took. What young collections
       freed brought it no nearer, so the rate is that of the heap's growth. */
    const uint64_t elapsed = max_size(view->now_ns - sizing->traced_at, 1);
    const double rate = (double)excess(sizing->peak, sizing->used) / (double)elapsed;
    sizing->headroom = square_root(MEMORY_FOR_TIME * rate * (double)view->trace_ns);
    sizing->traced_at = view->now_ns;
}

void sizing_settle(const struct settings *settings, struct sizing *sizing, const elder_view *view,
                   size_t used)
{
    sizing->used = sizing->peak = used;
    sizing->limit = view->capacity;
    if (settings->heap.sizing == SIZING_FIXED)
        return;
    const size_t least = view->pause_target_ns != 0 ? used / 2 : used / 2 * 3;
    size_t wanted = used + view->request + max_size(sizing->headroom, least);
    if (settings->full.by == FULL_BY_COPYING)
        wanted *= 2;
    sizing->limit = clamp_size(wanted, settings->heap.min, view->capacity);
}
