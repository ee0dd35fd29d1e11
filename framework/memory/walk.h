/* Visiting the objects of a window in the order in which they lie. It skips those that a marking
   has found dead. The world must be stopped. */
#ifndef ELDER_FRAMEWORK_MEMORY_WALK_H
#define ELDER_FRAMEWORK_MEMORY_WALK_H

#include "framework/memory/marks.h"

/* Start it as {.window = ...}, with an entry of a queue. */
struct walk {
    const struct window *window;
    bool begun;
    struct range rest, live;
};

/* The next object that no marking has found dead, or NULL. */
elder_value *walk_next(const struct marks *marks, struct walk *walk);

#endif
