/* Runs of pages, for large objects: address-ordered first fit over a bitmap of free pages (Wilson,
 * Johnstone, Neely and Boles, "Dynamic Storage Allocation: A Survey and Critical Review"). Free
 * neighbours coalesce by being adjacent in it, also across windows.
 *
 * An arena takes whole windows from the space, and no two arenas share one. A freed page stays
 * warm, as one of the space's idle pages, until the space wants it back. So what is used is exactly
 * the runs. Every function needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_PAGE_RUNS_H
#define ELDER_FRAMEWORK_MEMORY_PAGE_RUNS_H

#include "framework/memory/space.h"

/* Raw objects are apart, since no collector reads their windows. A compactor may make arrays absent
   for a while, which those that are pinned for life cannot be. */
enum arena_kind {
    ARENA_RAW,
    ARENA_ARRAYS,
    ARENA_PINNED_ARRAYS,
    ARENA_COUNT,
};

enum {
    HINTED_LENGTHS = 128
};

/* A set of pages that can be searched for runs. */
struct page_set {
    uint64_t *bits;
    size_t from[HINTED_LENGTHS]; /* no run of i + 1 pages starts below from[i] */
    size_t lowest, end;          /* all its pages lie in between */
};

struct arena {
    enum zone zone;
    struct page_set free, warm; /* the warm pages are free too */
    const struct window *tail;  /* the last that it took, while it has it; or null */
};

struct page_runs {
    struct idle_pages idle;
    struct space *space;
    unsigned page_bits; /* log2 of the words in a page */
    struct arena arenas[ARENA_COUNT];
};

/* page_runs_destroy follows even a failure, and comes before the space goes. */
bool page_runs_init(struct page_runs *runs, struct space *space, enum zone array_zone);
void page_runs_destroy(const struct page_runs *runs);

/* Whole pages for that many bytes; an empty range if there is no room. The first `*stale` bytes may
   not be zeros. Windows that are new to the arena are still WINDOW_FREE. */
struct range page_runs_take(struct page_runs *runs, enum arena_kind kind, size_t bytes,
                            size_t *stale);
void page_runs_free(struct page_runs *runs, enum arena_kind kind, struct range run);

bool page_runs_is_unused(const struct page_runs *runs, enum arena_kind kind,
                         const struct window *window);
/* Hands an unused window back to the space. */
void page_runs_release(struct page_runs *runs, enum arena_kind kind, struct window *window);

ELDER_INLINE size_t page_of(const struct page_runs *runs, const elder_value *word)
{
    return (size_t)(word - runs->space->base) >> runs->page_bits;
}

ELDER_INLINE elder_value *page_start(const struct page_runs *runs, size_t page)
{
    return runs->space->base + (page << runs->page_bits);
}

#endif
