/* First fit over runs of pages. See page_runs.h. */
#include "framework/memory/page_runs.h"

/* [first, end) of the heap's pages. */
struct pages {
    size_t first, end;
};

static size_t page_bytes(const struct page_runs *runs)
{
    return (size_t)WORD << runs->page_bits;
}

static size_t pages_per_window(const struct page_runs *runs)
{
    return runs->space->window_bytes / page_bytes(runs);
}

static struct pages pages_of(const struct page_runs *runs, const struct window *window)
{
    const size_t first = space_index(runs->space, window) * pages_per_window(runs);
    return (struct pages){first, first + pages_per_window(runs)};
}

static struct window *window_at(const struct page_runs *runs, size_t page)
{
    return &runs->space->windows[page / pages_per_window(runs)];
}

static struct range range_of(const struct page_runs *runs, struct pages pages)
{
    return (struct range){page_start(runs, pages.first), page_start(runs, pages.end)};
}

static size_t bytes_of(const struct page_runs *runs, struct pages pages)
{
    return (pages.end - pages.first) * page_bytes(runs);
}

static void poison(const struct page_runs *runs, struct pages pages, bool poisoned)
{
    if (runs->space->poisons)
        os_poison(page_start(runs, pages.first), bytes_of(runs, pages), poisoned);
}

/* ---- Sets of pages ---- */

/* The caller then removes them again, or passes one of each run to set_hint. */
static void set_add(struct page_set *set, struct pages pages)
{
    bitmap_fill(set->bits, pages.first, pages.end, true);
    set->end = max_size(set->end, pages.end);
}

/* Lets searches find the run that the page is in, if it is in one. */
static void set_hint(struct page_set *set, size_t page)
{
    if (page >= set->end || !bitmap_test(set->bits, page))
        return;
    const size_t first = bitmap_find_end(
        set->bits, max_size(excess(page, HINTED_LENGTHS), set->lowest), page, false);
    const size_t end =
        bitmap_find(set->bits, page, min_size(first + HINTED_LENGTHS, set->end), false);
    for (size_t i = 0; i < min_size(end - first, HINTED_LENGTHS); i++)
        set->from[i] = min_size(set->from[i], first);
}

static void set_remove(const struct page_set *set, struct pages pages)
{
    bitmap_fill(set->bits, pages.first, pages.end, false);
}

/* Takes the next run of the set's pages off `rest`; false if there is none. */
static bool set_next(const struct page_set *set, struct pages *rest, struct pages *run)
{
    run->first = bitmap_find(set->bits, rest->first, rest->end, true);
    run->end = rest->first = bitmap_find(set->bits, run->first, rest->end, false);
    return run->first < run->end;
}

/* The lowest run of that many pages that starts at or above `floor`; false if there is none. */
static bool set_find(struct page_set *set, size_t floor, size_t count, struct pages *run)
{
    const size_t hint = set->from[min_size(count, HINTED_LENGTHS) - 1];
    const size_t at = bitmap_find_run(set->bits, max_size(hint, floor), set->end, count, true);
    /* A search that began above the hint says nothing of what it skipped. */
    for (size_t i = count - 1; hint >= floor && i < HINTED_LENGTHS; i++)
        set->from[i] = max_size(set->from[i], at);
    *run = (struct pages){at, at + count};
    return run->end <= set->end;
}

static bool set_find_end(struct page_set *set)
{
    set->end = bitmap_find_end(set->bits, set->lowest, set->end, true);
    return set->end != set->lowest;
}

/* ---- Giving pages back ---- */

/* They are warm, and lie in one window. */
static void cool(struct page_runs *runs, const struct arena *arena, struct pages pages)
{
    set_remove(&arena->warm, pages);
    poison(runs, pages, false);
    space_cool_idle(runs->space, window_at(runs, pages.first), range_of(runs, pages));
}

static bool cool_highest(struct idle_pages *idle, enum zone zone, const struct window *floor)
{
    struct page_runs *const runs = CONTAINER_OF(idle, struct page_runs, idle);
    const struct arena *highest = nullptr;
    for (struct arena *arena = runs->arenas; arena < runs->arenas + ARENA_COUNT; arena++) {
        if (arena->zone == zone && set_find_end(&arena->warm) &&
            (highest == nullptr || arena->warm.end > highest->warm.end))
            highest = arena;
    }
    if (highest == nullptr || window_at(runs, highest->warm.end - 1) < floor)
        return false;
    struct pages pages = {highest->warm.end - 1, highest->warm.end};
    while (pages.first % pages_per_window(runs) != 0 &&
           bitmap_test(highest->warm.bits, pages.first - 1))
        pages.first--;
    cool(runs, highest, pages);
    return true;
}

bool page_runs_is_unused(const struct page_runs *runs, enum arena_kind kind,
                         const struct window *window)
{
    const struct pages pages = pages_of(runs, window);
    return bitmap_find(runs->arenas[kind].free.bits, pages.first, pages.end, false) == pages.end;
}

void page_runs_release(struct page_runs *runs, enum arena_kind kind, struct window *window)
{
    struct arena *const arena = &runs->arenas[kind];
    const struct pages all = pages_of(runs, window);
    /* A free window can keep only its first pages. */
    struct pages rest = {bitmap_find(arena->warm.bits, all.first, all.end, false), all.end};
    for (struct pages run; set_next(&arena->warm, &rest, &run);)
        cool(runs, arena, run);
    set_remove(&arena->warm, all);
    set_remove(&arena->free, all);
    if (arena->tail == window)
        arena->tail = nullptr;
    space_unidle(runs->space, window, window->resident);
    window->top = window->start;
    space_release(runs->space, window);
}

void page_runs_free(struct page_runs *runs, enum arena_kind kind, struct range run)
{
    struct arena *const arena = &runs->arenas[kind];
    const struct pages pages = {page_of(runs, run.first), page_of(runs, run.end)};
    set_add(&arena->free, pages);
    set_add(&arena->warm, pages);
    set_hint(&arena->free, pages.first);
    set_hint(&arena->warm, pages.first);
    poison(runs, pages, true);
    space_idle(runs->space, window_at(runs, pages.first), bytes_of(runs, pages));
}

/* ---- Taking pages ---- */

/* Makes the windows' pages the arena's free ones. */
static void adopt(struct page_runs *runs, struct arena *arena, const struct window *first,
                  size_t bytes)
{
    const struct window *const end = first + divide_up(bytes, runs->space->window_bytes);
    for (const struct window *window = first; window < end; window++) {
        const struct pages pages = pages_of(runs, window);
        set_add(&arena->free, pages);
        set_add(&arena->warm,
                (struct pages){pages.first, pages.first + window->resident / page_bytes(runs)});
        space_idle(runs->space, window, window->resident);
    }
    arena->tail = end - 1;
}

/* A run that starts in the free end of the last window, and goes on into warm ones after it. */
static bool extend(struct page_runs *runs, struct arena *arena, size_t count, struct pages *run,
                   size_t *stale)
{
    if (arena->tail == nullptr)
        return false;
    const struct pages tail = pages_of(runs, arena->tail);
    size_t first = tail.end;
    while (first > tail.first && bitmap_test(arena->warm.bits, first - 1))
        first--;
    if (first == tail.end || first + count <= tail.end)
        return false;
    const size_t bytes = bytes_of(runs, (struct pages){tail.end, first + count});
    const struct window *const next = space_take_after(runs->space, arena->tail, bytes, stale);
    if (next == nullptr)
        return false;
    adopt(runs, arena, next, bytes);
    *stale += bytes_of(runs, (struct pages){first, tail.end});
    *run = (struct pages){first, first + count};
    return true;
}

/* A run that starts with the windows that were just taken for it, if any were. */
static bool grow(struct page_runs *runs, struct arena *arena, const struct window *first,
                 size_t count, struct pages *run)
{
    if (first == nullptr)
        return false;
    adopt(runs, arena, first, count * page_bytes(runs));
    run->first = pages_of(runs, first).first;
    run->end = run->first + count;
    return true;
}

/* Whatever needs no page fault comes first. */
static bool find(struct page_runs *runs, struct arena *arena, size_t count, struct pages *run,
                 size_t *stale)
{
    struct space *const space = runs->space;
    const size_t floor = space->zones[arena->zone].floor * pages_per_window(runs);
    const size_t bytes = *stale = count * page_bytes(runs);
    return set_find(&arena->warm, floor, count, run) || extend(runs, arena, count, run, stale) ||
           grow(runs, arena, space_take_warm_run(space, arena->zone, bytes, stale), count, run) ||
           set_find(&arena->free, floor, count, run) ||
           grow(runs, arena, space_take_run(space, arena->zone, bytes, stale), count, run);
}

static size_t count_warm(const struct arena *arena, struct pages rest)
{
    size_t count = 0;
    for (struct pages run; set_next(&arena->warm, &rest, &run);)
        count += run.end - run.first;
    return count;
}

/* There is room for the run. Paying for its cold pages may cool others, so it is claimed first. */
static void occupy(struct page_runs *runs, const struct arena *arena, struct pages run)
{
    struct space *const space = runs->space;
    size_t cold = 0;
    for (size_t at = run.first, end; at < run.end; at = end) {
        struct window *const window = window_at(runs, at);
        end = min_size(pages_of(runs, window).end, run.end);
        const size_t warm = count_warm(arena, (struct pages){at, end}) * page_bytes(runs);
        const size_t lacking = bytes_of(runs, (struct pages){at, end}) - warm;
        space_unidle(space, window, warm);
        window->resident += lacking;
        cold += lacking;
    }
    set_remove(&arena->warm, run);
    set_remove(&arena->free, run);
    poison(runs, run, false);
    const bool charged = cold == 0 || space_charge(space, cold);
    assert(charged);
    (void)charged;
}

struct range page_runs_take(struct page_runs *runs, enum arena_kind kind, size_t bytes,
                            size_t *stale)
{
    CHECK_GUARDED(runs->space);
    struct arena *const arena = &runs->arenas[kind];
    const size_t count = divide_up(bytes, page_bytes(runs));
    struct pages run;
    if (count * page_bytes(runs) > space_room(runs->space) ||
        !find(runs, arena, count, &run, stale))
        return (struct range){};
    occupy(runs, arena, run);
    /* What is left of a new window. */
    set_hint(&arena->free, run.end);
    set_hint(&arena->warm, run.end);
    return range_of(runs, run);
}

/* ---- The whole ---- */

static bool set_init(struct page_set *set, const struct page_runs *runs, enum zone zone)
{
    set->bits = space_table(runs->space, divide_up(pages_per_window(runs), 8), TABLE_KEPT);
    set->lowest = set->end = runs->space->zones[zone].first * pages_per_window(runs);
    for (size_t i = 0; i < HINTED_LENGTHS; i++)
        set->from[i] = set->end;
    return set->bits != nullptr;
}

bool page_runs_init(struct page_runs *runs, struct space *space, enum zone array_zone)
{
    runs->idle.cool = cool_highest;
    runs->space = space;
    runs->page_bits = lowest_bit(os_page_size() / WORD);
    runs->arenas[ARENA_ARRAYS].zone = array_zone;
    space->idle = &runs->idle;
    for (struct arena *arena = runs->arenas; arena < runs->arenas + ARENA_COUNT; arena++) {
        if (!set_init(&arena->free, runs, arena->zone) ||
            !set_init(&arena->warm, runs, arena->zone))
            return false;
    }
    return true;
}

void page_runs_destroy(const struct page_runs *runs)
{
    for (const struct arena *arena = runs->arenas; arena < runs->arenas + ARENA_COUNT; arena++) {
        if (arena->warm.bits == nullptr || !runs->space->poisons)
            continue;
        struct pages rest = {arena->warm.from[0], arena->warm.end};
        for (struct pages run; set_next(&arena->warm, &rest, &run);)
            poison(runs, run, false);
    }
}
