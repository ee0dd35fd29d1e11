/* Allocation, and how C code keeps its values across it.
 *
 * Any function that allocates may move every object. A value needed afterwards is kept in a
 * handle: a root, which the collector updates. A function that takes plain values roots them
 * itself, but its arguments must not allocate: in f(*x, g()), C may read *x before g moves it. */
#ifndef SCHEME_HEAP_H
#define SCHEME_HEAP_H

#include "value.h"

typedef value *handle;

extern elder_heap *heap;

/* False, with the reason in `error`, if Elder refuses the config. */
bool heap_open(const elder_config *config, elder_error *error);
void heap_close(void);
/* Makes a C variable a root for good. */
void add_root(value *root);

/* ---- Handles and scratch memory last until a mark taken before them is released ---- */

struct mark {
    size_t roots;
    struct scratch *scratch;
};

struct mark take_mark(void);
/* Returns `result`, for the caller to return in turn. */
value release(struct mark mark, value result);
handle hold(value x);
/* Zeroed memory that does not move. */
void *scratch(size_t bytes);
/* For an array in scratch memory that grows an element at a time: room for one more. */
void *scratch_extend(void *array, size_t count, size_t element_size);

/* ---- Allocation: these fail with a Scheme error rather than return null ---- */

value allocate(enum kind kind, size_t slots, size_t bytes);
value allocate_pinned(enum kind kind, size_t bytes);
value make_ephemeron(value key, value datum);
value make_object(enum kind kind, size_t count, const value contents[]);
value make_flonum(double number);
value cons(value head, value tail);

/* Never allocates slowly, so nothing moves; NOTHING if that would be needed. */
INLINE value try_make_object(enum kind kind, size_t count, const value contents[])
{
    elder_object *const object = elder_try_alloc(mutator, kind, count, 0);
    if (object == nullptr)
        return NOTHING;
    for (size_t i = 0; i < count; i++)
        elder_init(mutator, object, i, contents[i]);
    return tag(object, kind);
}

INLINE value try_make_flonum(double number)
{
    elder_object *const object = elder_try_alloc_unzeroed(mutator, KIND_FLONUM, 0, sizeof number);
    if (object == nullptr)
        return NOTHING;
    *(double *)elder_data(object) = number;
    return tag(object, KIND_FLONUM);
}

/* After the heap ran out: finds the room that an error handler needs. False if there is none. */
bool heap_recover(void);

#endif
