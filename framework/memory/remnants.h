/* A pin holds an object, not its window. A collector marks the pinned objects as staying, moves the
 * others out, and leaves a remnant: a window in which only those are live. Bartlett, "Compacting
 * Garbage Collection with Ambiguous Roots", keeps the whole block instead.
 *
 * Staying lasts for one collection and costs a few bits, with no allocation and no lock. A
 * remnant's gaps serve again: as nursery if it is young, as holes if it is old, or thinned, which
 * gives their pages back. Every function needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_REMNANTS_H
#define ELDER_FRAMEWORK_MEMORY_REMNANTS_H

#include "framework/memory/memory.h"

/* What a pinned object takes from its window: its bytes, and a gap too small to use. A large one
   takes nothing, since it never moves. */
static inline size_t remnant_weight(elder_value *object)
{
    return load_header(object) & ELDER_HEADER_LARGE
               ? 0
               : (range_words(small_extent(object)) + LEAST_HOLE_WORDS) * WORD;
}

/* Whether half of that many bytes of a window are pinned. Moving the rest then gains little. */
static inline bool is_mostly_pinned(const struct window *window, size_t bytes)
{
    const size_t pinned = RELAXED_LOAD(&window->pinned);
    return pinned != 0 && pinned >= bytes / 2;
}

/* Every slot that refers into a young remnant is read by every copying collection. With this many,
   it is better promoted. */
static inline bool remnant_is_popular(const struct space *space, const struct window *window)
{
    enum {
        TOLERATED_FRACTION = 64 /* of a window's words, beside one slot for each pinned word */
    };
    return window->pinned != 0 &&
           window->referrers * WORD > window->pinned + space->window_bytes / TOLERATED_FRACTION;
}

/* Whether a compactor should leave a swept window alone, so that its gaps are no fragmentation. */
static inline bool window_should_stay(const struct window *window)
{
    return window->immovable || window->inherited || is_mostly_pinned(window, window->live * WORD);
}

/* Whether nothing may slide into the window: it has pins, or lacks some of its pages. */
static inline bool window_is_obstructed(const struct space *space, const struct window *window)
{
    return window->pinned != 0 || window_is_thinned(space, window);
}

/* With the world stopped. From now on, scans of the object's window see only such objects. */
void remnant_stay(const struct memory *memory, elder_value *object);
/* The window's other objects have moved. All its other words are now dead, up to its end. */
void remnant_make(const struct memory *memory, struct window *window);
/* Gives back the pages with no live word of a window whose marks decide up to its top, unless they
   are too few to be worth it. Returns whether the window is thinned. */
bool remnant_thin(struct memory *memory, struct window *window);

/* Thins a new remnant, and writes poison over what is left of its gaps. */
void remnant_poison(struct memory *memory, struct window *window);

#endif
