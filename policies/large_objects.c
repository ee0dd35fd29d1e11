/* Decides a large object's age, and what it takes of the allowance. Young large objects follow
   Adam, chapter 6: they are condemned with the nursery, but never copied. The exact values are a
   matter of judgement. */
#include "framework/base/bits.h"
#include "policies/fraction.h"
#include "policies/rules.h"

/* With large.age "auto", an object with more slots than this is born old. A young one is read whole
   in the pause that finds it alive, and this many take about a pause target. */
enum {
    MOST_YOUNG_SLOTS = 128 << 10
};
/* They are never copied, so a batch that is sized for a pause may hold more of them than its
   allowance: up to the first of that. It takes the second of the room, or the third of the limit if
   that is more, since a cycle uses the room up. */
static const struct fraction largest_batch = {16, 1};
static const struct fraction batch_of_room = {1, 2}, batch_of_limit = {1, 32};
/* Of a window: the old slots that a young object may bring into the next collection. With more it
   is born old, as it then fills a small gap among long-lived ones. */
static const struct fraction most_old_neighbours = {1, 4};

static bool is_born_young(const struct settings *settings, size_t slots, size_t neighbours)
{
    if (settings->large.age != LARGE_AUTO)
        return settings->large.age == LARGE_YOUNG;
    return slots <= MOST_YOUNG_SLOTS &&
           neighbours <= part_of(settings->heap.window, most_old_neighbours);
}

static size_t price(const elder_view *view, size_t used, size_t allowance, size_t bytes)
{
    if (view->pause_target_ns == 0 || allowance == 0)
        return bytes;
    const size_t affordable = max_size(part_of(excess(view->limit, used), batch_of_room),
                                       part_of(view->limit, batch_of_limit));
    const size_t batch = clamp_size(affordable, allowance, part_of(allowance, largest_batch));
    return share_of(bytes, (double)allowance / (double)batch);
}

const struct large_rules standard_large_rules = {.is_born_young = is_born_young, .price = price};
