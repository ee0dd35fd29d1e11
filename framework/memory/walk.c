/* Visiting the objects of a window in the order in which they lie. See walk.h. */
#include "framework/memory/walk.h"

elder_value *walk_next(const struct marks *marks, struct walk *walk)
{
    for (;;) {
        elder_value *const object = next_object(marks->layout, &walk->live);
        if (object != NULL || !marks_next_live(marks, walk->window, &walk->rest, &walk->live))
            return object;
    }
}
