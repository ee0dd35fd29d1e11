/* A breadth-first search of what is reachable, with the world stopped.
 *
 * It reads the heap as a mutator would, and keeps its marks, its queue and its ephemerons to
 * itself. So it is right in any phase of a cycle, and changes nothing that a collector sees. */
#ifndef ELDER_FRAMEWORK_OBSERVATION_REACH_H
#define ELDER_FRAMEWORK_OBSERVATION_REACH_H

#include "framework/runtime/scan.h"

static constexpr size_t NO_HOLDER = SIZE_MAX;

struct reached {
    elder_value *object;
    size_t holder; /* an index in the queue, or NO_HOLDER if a root holds it */
};

/* Start it as {.keeps_trail = ...}. */
struct reach {
    bool keeps_trail; /* otherwise old entries are dropped, and `holder` means nothing */
    bool failed;      /* for want of memory */
    struct scan scan;
    size_t scanned_holder; /* of the slots that the scan is given */
    uint64_t *seen;        /* a bitmap of words */
    struct reached *queue;
    size_t next, count, capacity;
    elder_value *unexpanded; /* the last one taken off the queue */
    struct waiter *waiting;  /* ephemerons, in a table by their unreached keys */
    struct waiter *ready;    /* those whose keys are reached; their values come last */
};

/* Whether it fails or not, reach_end undoes it. Read `failed` before that. */
void reach_begin(struct reach *reach, elder_heap *heap);
void reach_end(struct reach *reach);

/* The next of the embedder's objects, until the next call. Null at the end, or on failure. */
const struct reached *reach_next(struct reach *reach);

#endif
