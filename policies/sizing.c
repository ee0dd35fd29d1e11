/* The square-root rule for the heap's limit. sizing.h gives its source and its invariant. */
#include "policies/sizing.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"

/* Bytes. The rule's one constant, which trades memory for time: a heap with headroom h spends
   h / memory_for_time of its time tracing. So 1% of the time is worth about 41 MiB. */
static const double memory_for_time = 4.0 * (1 << 30);

/* Of what is in use: the least headroom. It makes a growing heap grow geometrically, whatever the
   measurements say. A heap with no pause target is run for throughput, so it gets more and is
   traced less often. Both values are a matter of judgement. */
static const struct fraction least_headroom_for_throughput = {3, 2};
static const struct fraction least_headroom_with_pause_target = {1, 2};

/* Of the limit otherwise wanted. Copying the whole heap needs a second semispace. */
static const struct fraction limit_for_copying = {2, 1};

/* Rounds down, and needs no libm. */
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
        sizing->traced_at_ns = view->now_ns;
        sizing_set_limit(settings, sizing, view, 0);
    }
    sizing->peak = max_size(sizing->peak, view->used);
}

/* The paper's live size over collection speed is the time that the trace took. What dies young
   brings the next trace no nearer, so the heap's growth stands for the allocation rate. */
void sizing_traced(struct sizing *sizing, const elder_view *view)
{
    const uint64_t elapsed_ns = max_size(view->now_ns - sizing->traced_at_ns, 1);
    const double bytes_per_ns = (double)excess(sizing->peak, sizing->used) / (double)elapsed_ns;
    sizing->headroom = square_root(memory_for_time * bytes_per_ns * (double)view->trace_ns);
    sizing->traced_at_ns = view->now_ns;
}

static size_t least_headroom(const elder_view *view, size_t used)
{
    if (view->pause_target_ns != 0)
        return part_of(used, least_headroom_with_pause_target);
    return part_of(used, least_headroom_for_throughput);
}

void sizing_set_limit(const struct settings *settings, struct sizing *sizing,
                      const elder_view *view, size_t used)
{
    sizing->used = sizing->peak = used;
    if (settings->heap.sizing == SIZING_FIXED) {
        sizing->limit = view->capacity;
        return;
    }
    size_t wanted = used + view->request + max_size(sizing->headroom, least_headroom(view, used));
    if (settings->full.by == FULL_BY_COPYING)
        wanted = part_of(wanted, limit_for_copying);
    sizing->limit = clamp_size(wanted, settings->heap.min, view->capacity);
}
