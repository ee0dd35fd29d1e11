/* Quarantined and veiled windows. See guards.h. */
#include "framework/memory/guards.h"

enum {
    /* Each may cost two of the process's mappings. */
    MOST_QUARANTINED = 1024,
    MOST_LIFTED = 2048,      /* after that, a touch lifts the veil from its whole window */
    QUARANTINED_FRACTION = 8 /* of the addresses, at most */
};

bool guards_init(struct guards *guards, struct space *space, bool may_veil)
{
    guards->space = space;
    /* Valgrind does not keep the registers exact at a fault, so the program could not go on. */
    guards->may_veil = may_veil && !os_is_under_valgrind();
    guards->by_window = space_table(space, 1, TABLE_KEPT);
    return guards->by_window != nullptr;
}

static size_t index_of(const struct guards *guards, const elder_value *word)
{
    return (size_t)(word - guards->space->base) * WORD / guards->space->window_bytes;
}

enum guard guards_at(const struct guards *guards, const elder_value *word)
{
    return RELAXED_LOAD(&guards->by_window[index_of(guards, word)]);
}

/* Of that many adjacent windows. False, with none changed in the table, if the system refused. */
static bool set_guard(const struct guards *guards, size_t first, size_t count, enum guard guard)
{
    const struct space *const space = guards->space;
    const bool is_closed = guard == GUARD_VEILED || guard == GUARD_QUARANTINED;
    if (!os_protect(space_base(space, &space->windows[first]), count * space->window_bytes,
                    is_closed ? OS_NO_ACCESS : OS_READ_WRITE))
        return false;
    for (size_t i = first; i < first + count; i++)
        RELAXED_STORE(&guards->by_window[i], (uint8_t)guard);
    return true;
}

/* ---- Quarantine ---- */

static void end_oldest_quarantine(struct guards *guards)
{
    struct space *const space = guards->space;
    struct window *const window = guards->quarantined.first;
    const bool was_breached = guards_at(guards, window->start) == GUARD_BREACHED;
    if (!set_guard(guards, space_index(space, window), 1, GUARD_NONE))
        return;
    if (was_breached)
        os_discard(window->start, space->window_bytes);
    space_release(space, queue_take(&guards->quarantined));
}

void guards_release(struct guards *guards, struct window *window)
{
    struct space *const space = guards->space;
    const size_t most =
        min_size(MOST_QUARANTINED, space->zones[ZONE_COMMON].end / QUARANTINED_FRACTION);
    if (guards->quarantined.count >= most)
        end_oldest_quarantine(guards);
    if (guards->quarantined.count >= most || window->use != WINDOW_SMALL ||
        !set_guard(guards, space_index(space, window), 1, GUARD_QUARANTINED)) {
        space_release(space, window);
        return;
    }
    os_discard(window->start, space->window_bytes);
    space_thin(space, window, 0);
    *window = (struct window){.start = window->start, .top = window->start};
    queue_append(&guards->quarantined, window);
}

bool guards_breach(const struct guards *guards, const elder_value *word)
{
    return set_guard(guards, index_of(guards, word), 1, GUARD_BREACHED);
}

/* ---- The veil ---- */

void guards_veil(struct guards *guards, const struct queue *windows)
{
    RELAXED_STORE(&guards->lifted, 0);
    FOR_EACH_WINDOW (window, windows) {
        if (window->pinned == 0)
            (void)set_guard(guards, space_index(guards->space, window), 1, GUARD_VEILED);
    }
}

void guards_unveil(struct guards *guards)
{
    const size_t end = guards->may_veil ? guards->space->zones[ZONE_COMMON].high_water : 0;
    for (size_t first = 0, at = 0; at <= end; at++) {
        if (at < end && RELAXED_LOAD(&guards->by_window[at]) == GUARD_VEILED)
            continue;
        if (first < at)
            (void)set_guard(guards, first, at - first, GUARD_NONE);
        first = at + 1;
    }
}

/* The window stays veiled in the table, since other threads' faults in it may be under way. */
bool guards_lift(struct guards *guards, struct range range)
{
    if (!guards->may_veil || guards_at(guards, range.first) != GUARD_VEILED)
        return true;
    const struct space *const space = guards->space;
    const size_t page = os_page_size();
    const uintptr_t first = (uintptr_t)range.first / page * page;
    return (__atomic_fetch_add(&guards->lifted, 1, __ATOMIC_RELAXED) < MOST_LIFTED &&
            os_protect((void *)first, round_up((uintptr_t)range.end, page) - first,
                       OS_READ_WRITE)) ||
           os_protect(space_base(space, &space->windows[index_of(guards, range.first)]),
                      space->window_bytes, OS_READ_WRITE);
}
