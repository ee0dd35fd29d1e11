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
/* Of its size: what it takes of an allowance that is sized for a pause, since it is never copied.
 */
static const struct fraction discounted_price = {1, 8};
/* Of the allowance: the room needed for that discount. It holds two batches of such objects. */
static const struct fraction room_for_discount = {16, 1};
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
    const bool has_room = used + part_of(allowance, room_for_discount) < view->limit;
    return view->pause_target_ns != 0 && has_room ? part_of(bytes, discounted_price) : bytes;
}

const struct large_rules standard_large_rules = {.is_born_young = is_born_young, .price = price};
