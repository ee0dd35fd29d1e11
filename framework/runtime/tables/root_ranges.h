/* Ranges of roots, in the C library's balanced tree. They may overlap, and are
 * ordered by their first address, so that a visit can skip what it has seen. Every function
 * needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_RUNTIME_TABLES_ROOT_RANGES_H
#define ELDER_FRAMEWORK_RUNTIME_TABLES_ROOT_RANGES_H

#include "framework/base/object.h"

struct root_ranges {
    void *tree; /* of tsearch */
};

/* False if memory ran out. */
bool root_ranges_add(struct root_ranges *ranges, struct range range);
/* Removes the newest range that starts there; false if there is none. */
bool root_ranges_remove(struct root_ranges *ranges, const elder_value *first);
/* One that holds the word; an empty one if there is none. It may miss one that overlaps others. */
struct range root_ranges_find(const struct root_ranges *ranges, const elder_value *word);
/* Passes each root to the visitor once. */
void root_ranges_visit(const struct root_ranges *ranges, elder_visitor *visitor);
void root_ranges_destroy(struct root_ranges *ranges);

#endif
