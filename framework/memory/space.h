/* The reservation: which windows are taken, and how much memory stands behind them.
 *
 * A free window is warm if it still has pages, and cold if not. Warm ones are reused first, since a
 * page fault costs more than filling the page. A cold window reads as zeros.
 *
 * Invariant: used <= committed <= capacity. What is committed and not used is the warm windows and
 * the idle pages, and can be given back at any time. Every function that changes the space needs
 * the heap's lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_SPACE_H
#define ELDER_FRAMEWORK_MEMORY_SPACE_H

#include "framework/base/lock.h"
#include "framework/base/os.h"
#include "framework/base/settings.h"
#include "framework/base/vectors.h"
#include "framework/memory/window.h"

/* A collector may ask for the upper half of the reservation to be kept apart, for large objects
   that it wants side by side. Otherwise that zone is empty. */
enum zone {
    ZONE_COMMON,
    ZONE_APART,
    ZONE_COUNT,
};

enum table_life {
    TABLE_KEPT,       /* small, and read even for free windows */
    TABLE_RETURNABLE, /* given back with its windows; what it held for them is lost */
    TABLE_SPARSE,     /* likewise, and not paid for here: it is seldom touched, or its user pays */
    TABLE_CHARGED,    /* not by window: its user pays for what it touches, and gives that back */
};

enum {
    MAX_SIDE_TABLES = 64,
    POISON = 0xDB, /* is written over freed objects, in a heap that is being debugged */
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
    size_t peak;                 /* nothing from here up ever was; also read without the lock */
    struct queue whole, partial; /* warm windows, by how much of them is resident */
};

/* Free pages in taken windows. Their owner keeps them warm until the space wants them. */
struct idle_pages {
    size_t bytes[ZONE_COUNT];
    /* Passes the zone's highest run to space_cool_idle; false if none is in `floor` or above. */
    bool (*cool)(struct idle_pages *idle, enum zone zone, const struct window *floor);
};

struct space {
    const struct mutex *guard; /* the heap's lock; null while no other thread knows the heap */
    elder_value *base;
    size_t window_bytes, window_count;
    struct window *windows;
    elder_stamp *stamps;
    taker *takers;   /* by window: the last */
    uint64_t *taken; /* bitmaps of windows */
    uint64_t *warm;
    uint64_t *occupied; /* taken or warm */
    uint64_t *dumped;   /* core dumps include them */
    struct zone_state zones[ZONE_COUNT];
    struct idle_pages *idle; /* Null if there can be none */

    size_t capacity, used, committed, peak_committed;
    size_t occupied_windows, peak_windows;
    bool huge_pages;           /* may be used at all */
    uint64_t longest_fault_ns; /* that whoever needs a window may wait for one */
    size_t slow_faults;        /* not 0 if a recent one took longer; atomic */
    size_t spared; /* bytes of warm windows that space_take leaves alone while cold ones fit */
    bool poisons;
    const struct vectors *vectors;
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
   with the space. Null if refused. */
void *space_table(struct space *space, size_t per_window, enum table_life life);

/* These return null when the capacity or the addresses have run out. The contents are whatever
   they were, and the descriptor is clear but for `start`, `top` and `resident`. */
struct window *space_take(struct space *space, taker who);
/* Adjacent windows for `bytes`, paid for by the page. The last one may come with more pages than
   that. The first `*stale` bytes may not be zeros. */
struct window *space_take_run(struct space *space, enum zone which, size_t bytes, size_t *stale);
/* The same for whole pages, but only if the windows are all warm. */
struct window *space_take_warm_run(struct space *space, enum zone which, size_t bytes,
                                   size_t *stale);
/* Likewise takes the windows that follow that one, if they are all warm. */
struct window *space_take_after(struct space *space, const struct window *window, size_t bytes,
                                size_t *stale);
/* Up to `most` adjacent windows, for which there is room; as many as a whole number of huge pages,
 * or less than one. Fewer that are warm come before more that are cold, of which it takes few once
 * `limit` is committed. None if the addresses have run out. */
struct stretch space_take_stretch(struct space *space, size_t most, size_t limit, bool *warm);
void space_release(struct space *space, struct window *window);

/* Resident pages of a taken window become idle, or are used again. The room for that is there. */
void space_idle(struct space *space, const struct window *window, size_t bytes);
void space_unidle(struct space *space, const struct window *window, size_t bytes);
/* Gives back idle pages. */
void space_cool_idle(struct space *space, struct window *window, struct range pages);
/* The caller has given back pages of a small window, and left that many bytes. */
void space_thin(struct space *space, struct window *window, size_t resident);
/* Pays for pages of a taken window that were not resident; false if there is no room. */
bool space_back(struct space *space, struct window *window, size_t bytes);

/* Addresses with no memory behind them, and memory with no addresses, for a collector that pairs
   them up itself. */
struct window *space_reserve(struct space *space, size_t count);
/* Makes a reserved window like one just taken, paid for by an earlier space_charge. It needs no
   lock. */
void space_furnish(const struct space *space, struct window *reserved);
/* Any furnished windows come first in the stretch, and nothing has been written to them. */
void space_unreserve(struct space *space, struct stretch stretch);
bool space_charge(struct space *space, size_t bytes);
void space_refund(struct space *space, size_t bytes);

/* Makes core dumps include the windows, and the rest of their huge pages. Taking a window does
 * that; the addresses that were never used are left out. */
void space_dump(struct space *space, struct stretch stretch);

/* In between, the window's entries in the side tables are kept even if it is freed. */
void space_hold(struct space *space, const struct window *window);
void space_let_go(struct space *space, const struct window *held);

/* Gives back the zone's warm windows and idle pages, and returns whole huge pages that hold all its
   taken ones, of which there is at least one. No window in that range is handed out until
   space_unfence. */
struct range space_fence(struct space *space, enum zone which);
void space_unfence(struct space *space, enum zone which);

/* Gives back up to `most` bytes of warm windows while more than `limit` is committed. */
void space_trim(struct space *space, size_t limit, size_t most);
/* Gives back a warm window of the zone, a huge page of them, or a run of idle pages; false if there
   is none. */
bool space_cool(struct space *space, enum zone which);

/* Takes cold windows, a huge page of them if `huge` and it can, for the caller to pass to
   space_populate without the lock and then release. None if that would commit over `limit`. */
struct stretch space_take_cold(struct space *space, bool huge, size_t limit);
void space_populate(struct space *space, struct stretch stretch);

const char *space_check(const struct space *space);
/* Of one that is in a queue. */
const char *window_check(const struct space *space, const struct window *window);

#define CHECK_GUARDED(space) CHECK((space)->guard == nullptr || mutex_is_held((space)->guard))

ELDER_INLINE struct window *space_window_of(const struct space *space, const struct layout *layout,
                                            const elder_value *word)
{
    return &space->windows[window_index(layout, word)];
}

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

static inline void window_set_stamp(const struct space *space, const struct window *window,
                                    elder_stamp stamp)
{
    RELAXED_STORE(&space->stamps[space_index(space, window)], stamp);
}

static inline bool window_is_thinned(const struct space *space, const struct window *window)
{
    return window->resident < space->window_bytes;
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

/* The number of the first window of the bitmap from that one on, or `window_count`. */
static inline size_t space_next_in(const struct space *space, const uint64_t *windows, size_t index)
{
    for (const struct zone_state *zone = space->zones; zone < space->zones + ZONE_COUNT; zone++) {
        const size_t end = RELAXED_LOAD(&zone->peak);
        const size_t found = bitmap_find(windows, max_size(index, zone->first), end, true);
        if (found < end)
            return found;
    }
    return space->window_count;
}

/* What can be taken without a page fault. */
static inline size_t space_warm_bytes(const struct space *space)
{
    return space->zones[ZONE_COMMON].whole.count * space->window_bytes;
}

#endif
