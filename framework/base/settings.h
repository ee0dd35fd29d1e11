/* A heap's settings, checked and with every "auto" resolved unless its comment says otherwise.
   config/ fills them in; nothing changes them afterwards. Sizes are in bytes. */
#ifndef ELDER_FRAMEWORK_BASE_SETTINGS_H
#define ELDER_FRAMEWORK_BASE_SETTINGS_H

#include <elder/policy.h>

enum {
    MIN_WINDOW = 16 << 10,
    MAX_WINDOW = 64 << 20,
    MIN_WINDOWS = 16, /* in heap.max */
    MIN_CARD = 128,
    MAX_CARD = 4 << 20,
    MAX_FRAMES_PER_CARD = 16,
    MIN_LARGE_THRESHOLD = 512,
    MAX_LARGE_THRESHOLD = (512 << 10) - 8, /* what a small header can describe */
    MAX_WORKERS = 64,
    PATH_SIZE = 192,
};
static constexpr size_t MAX_HEAP = (size_t)4 << 40;

enum heap_sizing {
    SIZING_FIXED,
    SIZING_ADAPTIVE,
};
enum copy_order {
    COPY_DEPTH_FIRST,
    COPY_BREADTH_FIRST,
};
enum mark_when {
    MARK_EVERY_ROUND,
    MARK_ON_OCCUPANCY,
    MARK_ON_POOR_YIELD,
    MARK_NEVER, /* but in full collections */
};
enum mark_algorithm {
    MARK_STACKLESS,
    MARK_PACKETS,
};
enum full_by {
    FULL_BY_COPYING,
    FULL_BY_COMPACTOR,
};
enum compactor_mode {
    COMPACT_AUTO,
    COMPACT_CONCURRENT,
    COMPACT_STOP_THE_WORLD,
};
enum flip_size {
    FLIPS_BOUNDED,
    FLIPS_WHOLE,
};

enum trap_choice {
    TRAPS_AUTO,
    TRAPS_USERFAULTFD,
    TRAPS_MPROTECT,
};
enum large_age {
    LARGE_AUTO, /* young, unless it has too many slots to scan in a pause */
    LARGE_OLD,
    LARGE_YOUNG,
};

struct generation_settings {
    enum elder_discipline collect; /* only the oldest may be ELDER_COMPACTED */
    bool appel;                    /* the youngest of several only: half of what is free */
    size_t size;                   /* 0: "auto" or "appel". The oldest has the rest of the heap */
    size_t increment;              /* 0: "auto" */
};

struct settings {
    struct {
        size_t max, min;
        bool max_is_given;
        enum heap_sizing sizing;
        double headroom;   /* a fraction of the live data */
        uint64_t timer_ns; /* 0: none */
        size_t window;     /* a power of two, and at least a page */
        size_t root_stack;
        size_t reserve; /* for after an allocation has failed */
        bool huge_pages;
    } heap;
    struct {
        bool conservative;
    } roots;
    size_t generation_count;
    struct generation_settings generations[ELDER_MAX_GENERATIONS];
    uint64_t pause_target_ns; /* 0: none */
    bool pretenure;
    struct {
        enum copy_order order;
    } copy;
    struct {
        enum mark_when when;
        double occupancy, yield;       /* fractions */
        enum mark_algorithm algorithm; /* in pauses; concurrent marking always uses packets */
        bool concurrent;
    } mark;
    struct {
        enum full_by by;
        uint64_t every;       /* collections; 0: never for that reason */
        double fragmentation; /* a fraction of the used heap */
    } full;
    struct {
        enum compactor_mode mode;
        enum flip_size flips;
        double utilisation; /* a fraction below 1 */
        enum trap_choice traps;
        size_t pages_per_trap; /* a power of two; a unit is cut down to a window */
        /* No key sets these two: they follow from the algorithm. */
        bool needs_access_barriers, never_moves;
    } compactor;
    struct {
        size_t threshold; /* objects above it are large; at most a window */
        enum large_age age;
    } large;
    struct {
        size_t card; /* a power of two, at most a window */
        size_t frames;
        bool conditional, count;
    } barrier;
    struct {
        unsigned parallel;   /* threads at work in a pause, its own among them: at least 1 */
        unsigned background; /* threads for concurrent cycles; may be 0 */
        size_t processors;   /* that the process may keep busy; no key sets it */
    } workers;
    struct {
        bool verify;
        uint64_t stress; /* 0: off */
        bool scalar;
    } debug;
    struct {
        char log[PATH_SIZE], trace[PATH_SIZE], statistics[PATH_SIZE]; /* empty: no such file */
    } observe;
};

/* One generation, collected whole: the barrier is never needed. */
static inline bool settings_whole_heap(const struct settings *settings)
{
    return settings->generation_count == 1 && settings->generations[0].collect == ELDER_WHOLE &&
           !settings->mark.concurrent;
}

/* No part of the heap is ever collected apart from the rest, so no slot need be remembered. */
static inline bool settings_remember_nothing(const struct settings *settings)
{
    return settings_whole_heap(settings) || settings->compactor.needs_access_barriers;
}

static inline bool settings_compacts_concurrently(const struct settings *settings)
{
    const size_t count = settings->generation_count;
    return settings->mark.concurrent && settings->compactor.mode != COMPACT_STOP_THE_WORLD &&
           (count >= 2 || settings->compactor.needs_access_barriers) &&
           settings->generations[count - 1].collect == ELDER_COMPACTED;
}

static inline bool settings_bounds_flips(const struct settings *settings)
{
    return settings_compacts_concurrently(settings) && settings->compactor.flips == FLIPS_BOUNDED &&
           !settings->compactor.needs_access_barriers;
}

/* Every cycle moves all that it has room for, as a semispace collector does. */
static inline bool settings_always_copies(const struct settings *settings)
{
    return settings->compactor.needs_access_barriers && settings->compactor.flips == FLIPS_WHOLE;
}

#endif
