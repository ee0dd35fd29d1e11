/* The holes that dead objects have left in the oldest generation, and the windows on offer for
   them. See holes.h. */
#include "framework/memory/holes.h"

enum {
    LEAST_FRACTION = 16 /* of a window must be holes, or taking it costs more than it gives */
};

bool holes_init(struct holes *holes, struct space *space)
{
    holes->space = space;
    holes->offered = space_table(space, sizeof *holes->offered, TABLE_KEPT);
    return holes->offered != nullptr;
}

static bool is_worth_offering(const struct holes *holes, size_t bytes)
{
    return bytes >= holes->space->window_bytes / LEAST_FRACTION;
}

/* A block of a window's marks, in which all but its first `words` count as live. Before the first
   block, the number wraps round. */
static uint64_t marks_in(const uint64_t *bits, size_t block, size_t words)
{
    if (block >= divide_up(words, BLOCK_WORDS))
        return UINT64_MAX;
    return RELAXED_LOAD(&bits[block]) | ~bitmap_mask(block * BLOCK_WORDS, words);
}

static size_t count_at_edge(const uint64_t *bits, size_t block, size_t words)
{
    return count_bits(long_runs_in(marks_in(bits, block - 1, words), marks_in(bits, block, words),
                                   marks_in(bits, block + 1, words)));
}

size_t holes_count(const struct marks *marks, const struct window *window)
{
    const uint64_t *const bits =
        marks->bits + word_index(marks->layout, window->start) / BLOCK_WORDS;
    const size_t words = (size_t)(window->tams - window->start);
    /* The blocks that have a whole one on each side. */
    const size_t inner = excess(words / BLOCK_WORDS, 2);
    size_t count =
        count_at_edge(bits, 0, words) + marks->space->vectors->count_long_runs(bits + 1, inner);
    for (size_t block = 1 + inner; block * BLOCK_WORDS < words; block++)
        count += count_at_edge(bits, block, words);
    return count * WORD;
}

/* No compaction will close the holes around a pin, so those are always of use. */
size_t holes_survey(const struct holes *holes, const struct marks *marks,
                    const struct window *window)
{
    const bool pinned = holes->allowed && RELAXED_LOAD(&window->pinned) != 0;
    if (!(pinned || RELAXED_LOAD(&holes->surveys)) || window->live == 0 ||
        window_is_thinned(holes->space, window))
        return 0;
    const size_t dead = ((size_t)(window->tams - window->start) - window->live) * WORD;
    if (!is_worth_offering(holes, dead))
        return 0;
    const size_t usable = holes_count(marks, window);
    /* A window whose dead words lie in many small runs is better compacted. */
    return pinned || dead - usable <= dead / 4 ? usable : 0;
}

void holes_want(struct holes *holes, bool for_mutators, bool for_survivors)
{
    RELAXED_STORE(&holes->for_mutators, for_mutators);
    RELAXED_STORE(&holes->for_survivors, for_survivors);
    if (holes_are_wanted(holes))
        RELAXED_STORE(&holes->surveys, true);
}

void holes_reconsider(struct holes *holes)
{
    RELAXED_STORE(&holes->surveys, holes_are_wanted(holes));
}

void holes_offer(struct holes *holes, struct window *window, size_t bytes)
{
    CHECK_GUARDED(holes->space);
    window->holes = bytes;
    if (bytes == 0)
        return;
    holes->offered[holes->end++] = (uint32_t)space_index(holes->space, window);
    RELAXED_STORE(&holes->bytes, holes->bytes + bytes);
}

void holes_withdraw(struct holes *holes)
{
    CHECK_GUARDED(holes->space);
    holes->first = holes->end = 0;
    holes->withdrawals++;
    RELAXED_STORE(&holes->bytes, 0);
}

/* What is allocated before a marking begins must be traced by it. A prepared window's holes are
   marked ahead and would not be, so it is not taken until then. Windows are prepared from the
   oldest on, so meanwhile they are taken from the youngest. */
struct window *holes_take(struct holes *holes, bool preparing)
{
    CHECK_GUARDED(holes->space);
    if (holes->first == holes->end)
        return nullptr;

    struct window *const window =
        &holes->space->windows[holes->offered[preparing ? holes->end - 1 : holes->first]];
    if (!preparing)
        holes->first++;
    else if (window->filled == nullptr)
        holes->end--;
    else
        return nullptr;
    RELAXED_STORE(&holes->bytes, holes->bytes - window->holes);
    RELAXED_STORE(&holes->taken, holes->taken + window->holes);
    return window;
}

void holes_return(struct holes *holes, struct window *window, size_t bytes, uint64_t withdrawals)
{
    CHECK_GUARDED(holes->space);
    window->holes = 0;
    if (withdrawals != holes->withdrawals || !is_worth_offering(holes, bytes))
        return;
    holes_offer(holes, window, bytes);
    RELAXED_STORE(&holes->taken, holes->taken - bytes);
    /* It goes to the front if there is room. Otherwise the list could outgrow its table. */
    if (holes->first != 0)
        holes->offered[--holes->first] = holes->offered[--holes->end];
}
