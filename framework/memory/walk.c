/* Visiting the objects of a window in the order in which they lie. See walk.h. */
#include "framework/memory/walk.h"

elder_value *walk_next(const struct marks *marks, struct walk *walk)
{
    const struct window *const window = walk->window;
    const bool first = !walk->begun;
    walk->begun = true;
    if (window->use == WINDOW_LARGE)
        return first && marks_spared(marks, window->object) ? window->object : NULL;
    if (first)
        walk->rest = window_objects(window);
    for (;;) {
        elder_value *const object = next_object(marks->layout, &walk->live);
        if (object != NULL || !marks_next_live(marks, window, &walk->rest, &walk->live))
            return object;
    }
}
