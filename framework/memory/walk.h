/* Visiting the objects of a window in the order in which they lie. It skips those that a marking
   has found dead. The world must be stopped. */
#ifndef ELDER_FRAMEWORK_MEMORY_WALK_H
#define ELDER_FRAMEWORK_MEMORY_WALK_H

#include "framework/memory/marks.h"

struct walk {
    const struct window *window;
    struct range rest, live;
};

/* Of a small window. */
static inline struct walk walk_of(const struct window *window)
{
    return (struct walk){.window = window, .rest = window_objects(window)};
}

/* The next object that no marking has found dead, or null. */
elder_value *walk_next(const struct marks *marks, struct walk *walk);

/* A word at or below that one which is not raw. The search goes back no further than `floor`, which
   is not raw. No object there has more than `largest` words. The world need not be stopped. */
elder_value *walk_parsable_from(const struct layout *layout, const elder_value *floor,
                                elder_value *word, size_t largest);

/* The first object that no marking has found dead and that ends above any word of the window, or
   null. `floor` and `largest` are as above. */
elder_value *walk_find(const struct marks *marks, const struct window *window,
                       const elder_value *floor, elder_value *word, size_t largest);

#endif
