/* What is kept of a trace. Times are nanoseconds from the heap's birth. */
#ifndef BENCH_LAB_TIMELINE_H
#define BENCH_LAB_TIMELINE_H

#include "lab/curve.h"
#include "lab/lasting.h"

struct timeline {
    double end_ns;
    struct curve pauses; /* each from x to y */
    double moving_ns;    /* in all, from a flip until the last object has moved */
    size_t movings;
    /* The bytes in each generation and then outside them, all at the same times. */
    struct {
        struct layer {
            const char *name;
            struct curve bytes;
        } *items;
        size_t count;
    } layers;
};

/* Of several traces, the largest is read. */
struct timeline timeline_read(const struct texts *paths);

#endif
