/* Visiting objects in the order in which they lie, with the world stopped. */
#ifndef ELDER_FRAMEWORK_MEMORY_WALK_H
#define ELDER_FRAMEWORK_MEMORY_WALK_H

#include "framework/memory/window.h"

/* Start it as {.window = ...}, with an entry of a queue. */
struct walk {
    const struct window *window;
    bool begun;
    struct range rest, live;
};

/* The next object that no marking has found dead, or NULL. */
elder_value *walk_next(const elder_heap *heap, struct walk *walk);

#endif
