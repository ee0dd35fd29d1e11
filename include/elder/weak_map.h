/* Weak maps and weak sets, whose keys are compared by identity.
 *
 * Each is an object in the heap, and dies like any other. An entry lasts while something else keeps
 * its key alive, and only so long does it keep its value alive. A key may be any value but 0; an
 * immediate never dies. Threads may read one together, but a change needs a lock of the embedder's.
 * A call on any other object is refused. */
#ifndef ELDER_WEAK_MAP_H
#define ELDER_WEAK_MAP_H

#include <elder/types.h>

/* A safepoint. The map's hidden parts have the same kind. NULL if memory ran out. */
ELDER_API elder_object *elder_weak_map_new(elder_mutator *mutator, unsigned kind);
/* A safepoint, across which the arguments need no roots. False, with no change, on failure. */
ELDER_API bool elder_weak_map_put(elder_mutator *mutator, elder_object *map, elder_value key,
                                  elder_value value);

/* The rest are not safepoints. These two return whether the key was there; `value` may be NULL. */
ELDER_API bool elder_weak_map_get(elder_mutator *mutator, elder_object *map, elder_value key,
                                  elder_value *value);
ELDER_API bool elder_weak_map_remove(elder_mutator *mutator, elder_object *map, elder_value key);
/* It reads the whole table. */
ELDER_API size_t elder_weak_map_count(elder_mutator *mutator, elder_object *map);

typedef struct {
    size_t place; /* 0 to begin with */
    elder_value key, value;
} elder_weak_entry;

/* Fills in the next entry; false at the end. Safepoints and removals may come in between. After a
   new key has been put, entries may be missed or repeated. */
ELDER_API bool elder_weak_map_next(elder_mutator *mutator, elder_object *map,
                                   elder_weak_entry *entry);

/* A set is a map whose values are 0, so the last three serve it too. */
ELDER_INLINE elder_object *elder_weak_set_new(elder_mutator *mutator, unsigned kind)
{
    return elder_weak_map_new(mutator, kind);
}

ELDER_INLINE bool elder_weak_set_add(elder_mutator *mutator, elder_object *set, elder_value key)
{
    return elder_weak_map_put(mutator, set, key, 0);
}

ELDER_INLINE bool elder_weak_set_has(elder_mutator *mutator, elder_object *set, elder_value key)
{
    return elder_weak_map_get(mutator, set, key, NULL);
}

#endif
