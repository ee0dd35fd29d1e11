/* Decides how many free pages a heap keeps, and how many it faults in ahead. A page fault costs
   more than filling the page, so free pages are kept up to a little above the policy's limit, and
   never further. The exact values are a matter of judgement. */
#include "framework/base/bits.h"
#include "policies/fraction.h"
#include "policies/rules.h"

/* Of the limit: kept above it, so that a heap which hovers there does not fault pages in again. */
static const struct fraction kept_above_limit = {1, 32};
/* Of what is used: kept after a full collection, by which the host may be asking for memory back.
 */
static const struct fraction kept_after_full = {1, 8};

/* Of the allowance: the gaps around young pins that are kept. The next batch fills half of them. */
static const struct fraction kept_young_gaps = {2, 1};
/* Of a window that came through a fork. With less live, reusing it copies little that matters. */
static const struct fraction least_inherited_live = {1, 4};

/* Bytes. */
enum {
    /* Old gaps are kept up to the live data, or this much: about the room between two markings. */
    LEAST_OLD_GAPS = 16 << 20,
    /* The least that is kept then: the first few batches. */
    LEAST_KEPT_AFTER_FULL = 4 << 20,
    /* Giving back more could take longer than a pause target. */
    TRIMMED_IN_A_SHORT_PAUSE = 1 << 20,
    /* Enough for a young collection's survivors. Slow faults are better taken one at a time by
       mutators than together in the next pause. */
    MOST_SPARED = 2 << 20,
    /* A heap of this size or less is not worth a thread, nor sparing after a fork. */
    SMALL_HEAP = 16 << 20,
    /* Faulted in beyond what the next young collection may need: a few milliseconds of allocation.
     */
    PAGES_AHEAD = 8 << 20,
    /* The thread is woken when half of that is gone, so that it wakes for several huge pages. */
    LEAST_PAGES_AHEAD = PAGES_AHEAD / 2,
};

static size_t commit_limit(size_t limit, size_t used)
{
    const size_t size = max_size(limit, used);
    return size + part_of(size, kept_above_limit);
}

static size_t commit_limit_after_full(size_t used)
{
    return used + max_size(part_of(used, kept_after_full), LEAST_KEPT_AFTER_FULL);
}

static size_t most_trimmed(const struct settings *settings)
{
    return settings->pause_target_ns != 0 ? TRIMMED_IN_A_SHORT_PAUSE : SIZE_MAX;
}

static size_t spared(size_t allowance)
{
    return min_size(allowance, MOST_SPARED);
}

static size_t young_gaps(size_t allowance)
{
    return part_of(allowance, kept_young_gaps);
}

static size_t old_gaps(size_t live)
{
    return max_size(live, LEAST_OLD_GAPS);
}

static bool stays_inherited(size_t live, size_t window)
{
    return live >= part_of(window, least_inherited_live);
}

static bool is_large(size_t committed)
{
    return committed > SMALL_HEAP;
}

static size_t least_warm(size_t young)
{
    return min_size(young, PAGES_AHEAD) + LEAST_PAGES_AHEAD;
}

static size_t wanted_warm(size_t young)
{
    return young + PAGES_AHEAD;
}

const struct retention standard_retention = {.commit_limit = commit_limit,
                                             .commit_limit_after_full = commit_limit_after_full,
                                             .young_gaps = young_gaps,
                                             .old_gaps = old_gaps,
                                             .stays_inherited = stays_inherited,
                                             .is_large = is_large,
                                             .most_trimmed = most_trimmed,
                                             .spared = spared,
                                             .least_warm = least_warm,
                                             .wanted_warm = wanted_warm};
