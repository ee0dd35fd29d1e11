/* The reservation: which windows are taken, and how much memory stands behind them.
 *
 * A free window is warm if it still has pages, and cold if not. Warm ones are reused first, since
 * a page fault costs more than filling the page. Invariant: used <= committed <= capacity.
 * Every function needs the heap's lock, or a heap that no other thread knows. */
#ifndef ELDER_FRAMEWORK_MEMORY_SPACE_H
#define ELDER_FRAMEWORK_MEMORY_SPACE_H

#include "framework/base/os.h"
#include "framework/base/settings.h"
#include "framework/memory/window.h"

/* Where compaction is concurrent, large objects with slots are kept together at the top of the
   reservation, so that one system call can set them all aside. Elsewhere that zone is empty. */
enum zone {
    ZONE_COMMON,
    ZONE_ARRAYS,
    ZONE_COUNT,
};

enum table_life {
    TABLE_KEPT,       /* small, and read even for free windows */
    TABLE_RETURNABLE, /* given back with its windows; what it held for them is lost */
};

enum {
    MAX_SIDE_TABLES = 32
};

/* Stands for a thread, whose caches may still hold the windows that it took before. */
typedef uintptr_t taker;
enum {
    ANY_TAKER = 0
};

struct side_table {
    char *start;
    size_t per_window;
    enum table_life life;
};

struct zone_state {
    size_t first, end;
    size_t floor;                /* nothing below is handed out */
    size_t taken;                /* windows */
    size_t high_water;           /* nothing from here up is taken */
    struct queue whole, partial; /* warm windows, by how much of them is resident */
};

struct space {
    elder_value *base;
    size_t window_bytes, window_count;
    struct window *windows;
    elder_stamp *stamps;
    taker *takers;   /* by window: the last */
    uint64_t *taken; /* bitmaps of windows */
    uint64_t *warm;
    uint64_t *occupied; /* taken or warm */
    struct zone_state zones[ZONE_COUNT];

    size_t capacity, used, committed, peak_committed;
    size_t occupied_windows, peak_windows;
    bool huge_pages;           /* may be used at all */
    uint64_t longest_fault_ns; /* that whoever needs a window may wait for one */
    bool slow_faults;          /* the last one took longer; atomic */
    size_t spared; /* bytes of warm windows that space_take leaves alone while cold ones fit */
    bool poisons;
    uint8_t *held; /* by window: its entries in the tables are being read, even if it is free */

    struct side_table tables[MAX_SIDE_TABLES];
    size_t table_count;
};

/* Adjacent windows. */
struct stretch {
    struct window *first;
    size_t count;
};

/* Whether it succeeds or not, space_destroy undoes it. */
bool space_init(struct space *space, const struct settings *settings, bool zoned);
void space_destroy(struct space *space);

/* A zeroed table of `per_window` bytes for each window, paid for out of the capacity and freed
   with the space. NULL if refused. */
void *space_table(struct space *space, size_t per_window, enum table_life life);

/* These return NULL when the capacity or the addresses have run out. The contents are whatever
   they were, and the descriptor is clear but for `start`, `top` and `resident`. */
struct window *space_take(struct space *space, taker who);
/* Adjacent windows for `bytes`, paid for by the page: but pages that the last one has already stay
 * with it, until space_shrink. `*stale` bytes may not be zeros. */
struct window *space_take_run(struct space *space, enum zone which, size_t bytes, size_t *stale);
void space_shrink(struct space *space, struct window *window, size_t resident);
void space_release(struct space *space, struct window *window);

/* Cold addresses with no memory behind them, and memory with no addresses: a concurrent
   compaction pairs them up itself, sets `resident`, and releases each window as usual. */
struct window *space_reserve(struct space *space, size_t count);
void space_unreserve(struct space *space, struct stretch stretch);
bool space_charge(struct space *space, size_t bytes);
void space_refund(struct space *space, size_t bytes);

void space_let_go(struct space *space, const struct window *held);

/* Gives back up to `most` bytes of warm windows while more than `limit` is committed. */
void space_trim(struct space *space, size_t limit, size_t most);
/* Gives back a warm window of the zone, or a huge page of them; false if there is none. */
bool space_cool(struct space *space, enum zone which);

/* Takes cold windows, a huge page of them if `huge` and it can, for the caller to pass to
   space_populate without the lock and then release. None if that would commit over `limit`. */
struct stretch space_take_cold(struct space *space, bool huge, size_t limit);
void space_populate(struct space *space, struct stretch stretch);

static inline size_t space_index(const struct space *space, const struct window *window)
{
    return (size_t)(window - space->windows);
}

static inline elder_value *space_base(const struct space *space, const struct window *window)
{
    return space->base + space_index(space, window) * (space->window_bytes / WORD);
}

static inline elder_value *space_end(const struct space *space, const struct window *window)
{
    return space_base(space, window + 1);
}

static inline size_t space_huge_windows(const struct space *space)
{
    return divide_up(OS_HUGE_PAGE, space->window_bytes);
}

static inline size_t space_room(const struct space *space)
{
    return space->capacity - space->used;
}

/* How many calls of space_take are sure to succeed. */
static inline size_t space_free_windows(const struct space *space)
{
    const struct zone_state *const zone = &space->zones[ZONE_COMMON];
    return min_size(space_room(space) / space->window_bytes, zone->end - zone->taken);
}

/* What can be taken without a page fault. */
static inline size_t space_warm_bytes(const struct space *space)
{
    return space->zones[ZONE_COMMON].whole.count * space->window_bytes;
}

#endif
