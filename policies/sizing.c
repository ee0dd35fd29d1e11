/* The capped square-root rule for the heap's limit. sizing.h gives its source and its invariant.
   The exact value of a constant is a matter of judgement, unless its comment derives it. */
#include "policies/sizing.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"

/* Bytes. The rule's constant, for a heap.headroom of 100%: a heap with headroom h spends
   h / memory_for_time of its time tracing. So 1% of the time is worth about 41 MiB. */
static constexpr double memory_for_time = 4.0 * (1 << 30);

/* Bytes of headroom that any heap has: room for a nursery and its copy reserve. */
enum {
    BASE_HEADROOM = 16 << 20
};
/* Of heap.headroom: what even a heap that hardly grows gets, so that growth is geometric. */
static const struct fraction least_headroom = {1, 2};
/* Of what came through a fork: how much counts as the process's own. None of it is written, but
   each trace reads it, and with no headroom for it tracing could take all the time. */
static const struct fraction inherited_weight = {1, 8};
/* Of the headroom: the room that is left even if the heap is over its target, as when it has grown
   during a cycle. It keeps traces from coming back to back. */
static const struct fraction least_room = {1, 4};
/* Of the target: a fall by less than this is put off. The live data varies from trace to trace, and
   a lower limit may cost a compaction. */
static const struct fraction tolerated_excess = {1, 16};

/* A heap.max that leaves no more than this headroom was chosen for this program, and is used whole.
   The first is of heap.headroom, so by default the bound is three times what is retained. */
static const struct fraction hand_sized_headroom = {8, 5};
enum {
    HAND_SIZED_BASE = 2 * BASE_HEADROOM
};

/* Of what was retained before: data that has grown by more is expected to go on growing. */
static const struct fraction fast_growth = {3, 2};

/* Under a given heap.max: how much larger growing data is taken to be, which spares the heap half
   of the traces on its way up. A heap that is being used whole gets the same margin, so that a dip
   in the live data does not shrink it. */
enum {
    GIVEN_MAX_MARGIN = 2
};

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

/* The paper's live size over collection speed is the time that the trace took. What dies young
   brings the next trace no nearer, so the heap's growth stands for the allocation rate. */
static size_t balanced_headroom(const struct settings *settings, const struct sizing *sizing,
                                const elder_view *view)
{
    const uint64_t elapsed_ns = max_size(view->now_ns - sizing->traced_at_ns, 1);
    const double bytes_per_ns = (double)excess(sizing->peak, sizing->used) / (double)elapsed_ns;
    return share_of(square_root(memory_for_time * bytes_per_ns * (double)view->trace_ns),
                    settings->heap.headroom);
}

static size_t within_bounds(const struct settings *settings, const elder_view *view, size_t wanted)
{
    if (settings->heap.sizing == SIZING_FIXED)
        return view->capacity;
    if (settings->full.by == FULL_BY_COPYING)
        wanted = part_of(wanted, limit_for_copying);
    return clamp_size(wanted, settings->heap.min, view->capacity);
}

static bool is_hand_sized(const struct settings *settings, const struct sizing *sizing,
                          const elder_view *view, size_t wanted)
{
    const size_t margin =
        sizing->grew_fast || sizing->target == view->capacity ? GIVEN_MAX_MARGIN : 1;
    return settings->heap.max_is_given && view->capacity <= margin * wanted + HAND_SIZED_BASE;
}

static void set_target(const struct settings *settings, struct sizing *sizing,
                       const elder_view *view)
{
    const size_t most =
        share_of(view->retained + view->roots + part_of(view->inherited, inherited_weight),
                 settings->heap.headroom);
    sizing->headroom = BASE_HEADROOM + clamp_size(balanced_headroom(settings, sizing, view),
                                                  part_of(most, least_headroom), most);
    const size_t kept = view->retained + view->inherited + view->hashes;
    sizing->grew_fast = view->retained > part_of(sizing->retained, fast_growth);
    sizing->retained = view->retained;
    sizing->roots = view->roots;

    size_t target = kept + sizing->headroom;
    if (settings->heap.max_is_given && sizing->grew_fast)
        target *= GIVEN_MAX_MARGIN;
    if (is_hand_sized(settings, sizing, view, kept + part_of(most, hand_sized_headroom)))
        target = view->capacity;
    else
        target = within_bounds(settings, view, target + view->request);
    if (target > sizing->target || target + part_of(target, tolerated_excess) < sizing->target)
        sizing->target = target;
    sizing->traced_at_ns = view->now_ns;
}

bool sizing_observe(const struct settings *settings, struct sizing *sizing, const elder_view *view,
                    bool new_trace)
{
    const bool forked = view->inherited > sizing->inherited;
    sizing->inherited = view->inherited;
    sizing->peak = max_size(sizing->peak, view->used - view->holes);
    const bool has_more_roots = view->roots > part_of(sizing->roots, fast_growth) + BASE_HEADROOM;
    if (view->occasion != ELDER_OCCASION_START && !new_trace && !forked && !has_more_roots)
        return false;
    set_target(settings, sizing, view);
    return true;
}

void sizing_set_limit(const struct settings *settings, struct sizing *sizing,
                      const elder_view *view, size_t used)
{
    sizing->used = sizing->peak = used;
    const size_t least = used + view->request + part_of(sizing->headroom, least_room);
    sizing->limit = max_size(sizing->target, within_bounds(settings, view, least));
}
