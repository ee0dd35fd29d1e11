/* A fragmented list, and a large array of its cells: a concurrent compaction moves the first and
 * sets the second aside. */
#ifndef TESTS_SYSTEM_MOVING_H
#define TESTS_SYSTEM_MOVING_H

#include "../support/lists.h"

enum {
    MOVING_CELLS = 40000
};

/* The list is in root 0 and the array in root 1. */
void moving_build(struct vm vm);
void moving_check(struct vm vm);
/* Starts a compaction, and checks both until it is over. */
void moving_compact(struct vm vm);

struct reservation {
    char *start;
    size_t bytes;
};

struct reservation reservation_of(struct vm vm);

#endif
