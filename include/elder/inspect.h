/* Looking at what is in a heap, and why.
 *
 * Each function is a safepoint. Only under access barriers does it wait for a cycle to end. It
 * stops the world and traces from the roots, without collecting, so it sees exactly the objects
 * that are reachable: never those that are dead and not yet collected. An ephemeron's value is
 * reachable through it only if its key is reachable; an object that is registered for finalization
 * only once it is on the queue. The addresses that they give are valid until the thread's next
 * safepoint. */
#ifndef ELDER_INSPECT_H
#define ELDER_INSPECT_H

#include <elder/fast_paths.h>

/* Runs on the walk's thread with the world stopped, and must return: false ends the walk. It may
   read objects and write roots. A call that would be a safepoint is refused. */
typedef bool elder_walker(void *context, elder_object *object);

/* Passes each object to the walker once. False if the memory for tracing ran out. */
ELDER_API bool elder_walk(elder_mutator *mutator, elder_walker *walker, void *context);

/* `bytes` has headers, slots and raw bytes, each object's rounded up to a word. */
typedef struct {
    size_t objects, bytes;
} elder_tally;

typedef struct {
    elder_tally total;
    elder_tally kinds[ELDER_MAX_KIND + 1];
} elder_census;

/* False if the memory for tracing ran out. */
ELDER_API bool elder_take_census(elder_mutator *mutator, elder_census *census);

enum elder_root_kind {
    ELDER_ROOT_NONE, /* the object is not reachable */
    ELDER_ROOT_PUSHED,
    ELDER_ROOT_GLOBAL,
    ELDER_ROOT_SCANNED,
    ELDER_ROOT_PIN,
    ELDER_ROOT_FINALIZATION_QUEUE,
    ELDER_ROOT_OPEN_OWNER,
    ELDER_ROOT_AMBIGUOUS,
};

/* An object on a path, and how the one before it holds it. */
typedef struct {
    elder_object *object;
    size_t slot; /* of the one before; 0 in the first step, after an owner, or if there is a key */
    elder_object *key; /* not NULL: the one before is an ephemeron, and this its reachable key */
} elder_step;

typedef struct {
    enum elder_root_kind root_kind;
    const elder_value *root; /* its address, if it is pushed, global or scanned */
    size_t length;           /* 0 for ELDER_ROOT_NONE */
    const elder_step *steps; /* from the root's object to the one asked about */
} elder_path;

/* A path from a root, for the caller to free(). If any path crosses no ephemeron, it is a shortest
   of those. `reference` does not count as a root; an ambiguous root that holds the object itself,
   as the caller's stack may, counts only if nothing else does. NULL if it is no reference, or
   memory ran out. */
ELDER_API elder_path *elder_why_alive(elder_mutator *mutator, elder_value reference);

#endif
