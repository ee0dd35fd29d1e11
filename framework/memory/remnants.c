/* Windows in which only the pinned objects stay. See remnants.h. */
#include "framework/memory/remnants.h"

#include <string.h>

/* Thinning must give back at least this fraction of a window, since its other gaps are then lost.
 */
enum {
    LEAST_GAIN_FRACTION = 4
};

void remnant_stay(const struct memory *memory, elder_value *object)
{
    CHECK_GUARDED(&memory->space);
    const struct range words = small_extent(object);
    bitmap_fill(memory->marks.staying, word_index(&memory->layout, words.first),
                word_index(&memory->layout, words.end), true);
    memory_window_of(memory, object)->only_staying = true;
}

/* The words above its top become a gap like any other. */
static void close_up(const struct memory *memory, struct window *window)
{
    window->crossed = window->tams = window->top = space_end(&memory->space, window);
    window->has_rubble = true;
}

void remnant_make(const struct memory *memory, struct window *window)
{
    CHECK_GUARDED(&memory->space);
    marks_keep_staying(&memory->marks, window);
    window->is_from_space = false;
    close_up(memory, window);
    window->holes = 0;
    crossings_clear(&memory->crossings, window);
    struct range rest = window_objects(window);
    for (struct range live; marks_next_live(&memory->marks, window, &rest, &live);)
        crossings_note(&memory->crossings, live.first, live, 0);
}

/* Takes the next run of whole pages with no live word off the range; false if there is none. */
static bool next_dead_pages(const struct memory *memory, struct range *rest, struct range *pages)
{
    const struct page_runs *const runs = &memory->large.runs;
    while (rest->first < rest->end) {
        const elder_value *const dead =
            marks_find(&memory->layout, memory->marks.bits, *rest, false);
        pages->first = page_start(runs, page_of(runs, dead + low_bits(runs->page_bits)));
        rest->first = marks_find(&memory->layout, memory->marks.bits,
                                 (struct range){pages->first, rest->end}, true);
        pages->end = page_start(runs, page_of(runs, rest->first));
        if (pages->first < pages->end)
            return true;
    }
    return false;
}

bool remnant_thin(struct memory *memory, struct window *window)
{
    struct space *const space = &memory->space;
    assert(window->tams == window->top);
    const struct range all = {window->start, space_end(space, window)};
    size_t needed = space->window_bytes;
    for (struct range rest = all, pages; next_dead_pages(memory, &rest, &pages);)
        needed -= range_words(pages) * WORD;
    if (needed + window->resident / LEAST_GAIN_FRACTION > window->resident)
        return window_is_thinned(space, window);
    /* Afterwards the dead objects cannot be parsed. */
    crossings_update(&memory->crossings, window);
    close_up(memory, window);
    for (struct range rest = all, pages; next_dead_pages(memory, &rest, &pages);)
        os_discard(pages.first, range_words(pages) * WORD);
    space_thin(space, window, needed);
    return true;
}

void remnant_poison(struct memory *memory, struct window *window)
{
    for (struct range gap = {.end = window->start}; gap.end < window->top;) {
        gap = marks_next_dead(&memory->layout, memory->marks.bits,
                              (struct range){gap.end, window->top});
        memset(gap.first, POISON, range_words(gap) * WORD);
    }
    (void)remnant_thin(memory, window);
}
