/* Decides which windows may move in a compaction, in what order, and how many at once.
 * compaction_model.h decides whether one is worth its cost.
 *
 * Candidates are chosen before the marking, from the last one's counts, as in Detlefs, Flood,
 * Heller and Printezis, "Garbage-First Garbage Collection". The exact values are a matter of
 * judgement. */
#include "framework/base/bits.h"
#include "framework/base/object.h"
#include "framework/base/os.h"
#include "policies/fraction.h"
#include "policies/rules.h"

/* Of the capacity: with less room than this beside the request, every dead word is wanted. */
static const struct fraction short_room = {1, 16};
/* Of a window: what may be dead in the dense prefix. It bounds the waste at about 3%. */
static const struct fraction dead_in_prefix = {1, 32};
/* Of the limit: the most memory for lists of slots, and the most to-space for one flip. */
static const struct fraction largest_lists = {1, 16}, largest_flip = {1, 32};
/* Of the room: the most for that to-space. */
static const struct fraction share_of_room = {1, 3};
/* Of a window's live bytes: the gain that is worth as much as reading them costs. */
static const struct fraction price_of_reading = {3, 8};

enum {
    /* If the program touches it all at once, it waits for a few milliseconds of traps. */
    LARGEST_FLIP = 8 << 20,
    NS_PER_SLOT = 32, /* to update one that is not in the cache, with a margin */
    SLOTS_WITH_NO_TARGET = 256 << 10,
    /* Ranks. Those below the first are by quarters of density. */
    RANK_BY_AGE = 2,
    RANK_SETTLED,
    SETTLING_MARKINGS = 4,
};
/* Of what the last young collection examined. If less survived, copying the nursery before a flip
   frees more than it costs. */
static const struct fraction useful_survival = {1, 2};

static bool must_be_exact(size_t capacity, size_t room, size_t request)
{
    return room < request + part_of(capacity, short_room);
}

static size_t prefix_slack(size_t window)
{
    return part_of(window, dead_in_prefix);
}

/* The pacer can slow the program to half of that growth. */
static bool can_mark_again(size_t room, size_t growth)
{
    return room > growth / 2;
}

/* The older a window is, the more of it has died, unless it has stopped dying. What is likely to
 * stay comes last, where it can be dismissed unread. */
static unsigned rank(struct window_record record)
{
    if (!record.is_counted)
        return RANK_BY_AGE;
    const unsigned quarter = (unsigned)(record.density * 4 / ELDER_DENSITIES);
    if (quarter < RANK_BY_AGE || record.steady < SETTLING_MARKINGS)
        return quarter < RANK_BY_AGE ? quarter : RANK_BY_AGE;
    return quarter == RANK_BY_AGE ? RANK_SETTLED : NO_CANDIDATE;
}

/* A window with too many slots for a flip stays. They take more memory than it wastes. */
static struct flip_bounds flip_bounds(const struct settings *settings, size_t limit, size_t room)
{
    const size_t slots = settings->pause_target_ns != 0 ? settings->pause_target_ns / NS_PER_SLOT
                                                        : SLOTS_WITH_NO_TARGET;
    const size_t window = settings->heap.window, most = part_of(room, share_of_room);
    return (struct flip_bounds){
        .slots = max_size(slots, window / WORD),
        .bytes = max_size(
            min_size(clamp_size(part_of(limit, largest_flip), OS_HUGE_PAGE, LARGEST_FLIP), most),
            window),
        .listed_bytes = max_size(part_of(limit, largest_lists), window)};
}

static size_t earmark(size_t limit, size_t earmarked, size_t room)
{
    return min_size(part_of(limit, largest_flip), earmarked + part_of(room, share_of_room));
}

static size_t reading_price(size_t live)
{
    return part_of(live, price_of_reading);
}

static bool copies_before_flip(const elder_outcome *last)
{
    return last->survived < part_of(last->examined, useful_survival);
}

const struct compaction_rules standard_compaction_rules = {.must_be_exact = must_be_exact,
                                                           .prefix_slack = prefix_slack,
                                                           .can_mark_again = can_mark_again,
                                                           .rank = rank,
                                                           .flip_bounds = flip_bounds,
                                                           .earmark = earmark,
                                                           .reading_price = reading_price,
                                                           .copies_before_flip =
                                                               copies_before_flip};
