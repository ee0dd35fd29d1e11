#ifndef BENCH_ALLOCATORS_TABLE_H
#define BENCH_ALLOCATORS_TABLE_H

#include "harness/job.h"

/* Those that were built in, Elder first. Ends with null. */
extern const struct allocator *const allocators[];

/* Null if there is none. */
const struct allocator *allocator_named(const char *name);

#endif
