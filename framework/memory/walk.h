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

/* The first such object that ends above any word of the window, or null. The search goes back no
   further than `floor`, which is not raw. No object there has more than `largest` words. */
elder_value *walk_find(const struct marks *marks, const struct window *window,
                       const elder_value *floor, elder_value *word, size_t largest);

#endif
