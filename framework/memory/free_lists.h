/* The gaps among the small objects that are pinned for life, on a list for each size class:
 * segregated fits, in Wilson, Johnstone, Neely and Boles, "Dynamic Storage Allocation: A Survey and
 * Critical Review". An object takes the front of the smallest gap that fits it, and each sweep
 * coalesces the gaps anew.
 *
 * A gap holds its own link. It is unmarked, so no scan reads it. Every function needs the heap's
 * lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_FREE_LISTS_H
#define ELDER_FRAMEWORK_MEMORY_FREE_LISTS_H

#include "framework/base/size_class.h"
#include "framework/memory/marks.h"

struct free_lists {
    struct gap *by_class[SIZE_CLASSES];
    size_t bytes;
};

/* Lists the gaps of a window whose marks decide up to its top, and sets its `holes`. */
void free_lists_add(struct free_lists *lists, const struct marks *marks, struct window *window);
/* The first of that many words, or null. They are not yet marked. */
elder_value *free_lists_take(struct free_lists *lists, const struct marks *marks, size_t words);

#endif
