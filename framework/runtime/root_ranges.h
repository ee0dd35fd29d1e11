/* The ranges of global roots. They may overlap, and are kept sorted by their first address, so that
   a visit can skip what it has seen. Every function needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_RUNTIME_ROOT_RANGES_H
#define ELDER_FRAMEWORK_RUNTIME_ROOT_RANGES_H

#include "framework/base/object.h"

struct root_ranges {
    struct range *ranges;
    size_t count, capacity;
};

/* False if memory ran out. */
bool root_ranges_add(struct root_ranges *globals, struct range range);
/* Removes one range that starts there; false if there is none. */
bool root_ranges_remove(struct root_ranges *globals, const elder_value *first);
void root_ranges_destroy(struct root_ranges *globals);

#endif
