/* Decides how much a compaction moves, once the policy has asked for one. Most of the gain lies in
 * the sparse windows and most of the cost in the dense, so the dense ones stay unless room is
 * short.
 *
 * Taking the sparsest windows first follows Detlefs, Flood, Heller and Printezis, "Garbage-First
 * Garbage Collection". The exact values are a matter of judgement. */
#include "framework/base/bits.h"
#include "policies/fraction.h"
#include "policies/rules.h"

/* Of the capacity: with less room than this beside the request, every dead word is wanted. */
static const struct fraction short_room = {1, 16};
/* Of a window: what may be dead in the dense prefix. It bounds the waste at about 3%. */
static const struct fraction dead_in_prefix = {1, 32};
/* Of the whole gain: what a partial compaction may leave behind, in the densest windows. */
static const struct fraction gain_forgone = {1, 8};
/* Of all that could move: what a partial compaction must leave alone. It has to read those windows
   for slots, and that is not worth a smaller saving. */
static const struct fraction least_saving = {1, 3};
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

static struct set_bounds choose_set(const struct census *census, size_t window)
{
    const size_t wanted = census->fragmented - part_of(census->fragmented, gain_forgone);
    struct set_bounds bounds = {0};
    size_t gained = 0, moved = 0, all = census->newer;
    for (size_t density = 0; density < DENSITIES; density++) {
        const size_t live = census->by_density[density].live;
        all += live;
        if (gained < wanted) {
            bounds.densest = density;
            gained += census->by_density[density].windows * window - live;
            moved += live;
        }
    }
    bounds.partial = moved != 0 && moved < all - part_of(all, least_saving);
    return bounds;
}

static bool copies_before_flip(const elder_outcome *last)
{
    return last->survived < part_of(last->examined, useful_survival);
}

const struct compaction_rules standard_compaction_rules = {.must_be_exact = must_be_exact,
                                                           .prefix_slack = prefix_slack,
                                                           .choose_set = choose_set,
                                                           .copies_before_flip =
                                                               copies_before_flip};
