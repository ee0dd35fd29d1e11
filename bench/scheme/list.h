/* Lists, for C code. */
#ifndef SCHEME_LIST_H
#define SCHEME_LIST_H

#include "heap.h"

/* -1 unless it is a proper list: finite, and ending in (). */
ptrdiff_t list_length(value list);
/* The same, but it fails instead. */
size_t expect_list(value x);
/* Reverses a list in place onto `tail`. */
value reverse_onto(value list, value tail);
/* Conses onto the list in a handle; `item` may be the result of an allocation. */
void push(handle list, value item);
/* `items` must be roots. */
value make_list(size_t count, const value items[]);

#endif
