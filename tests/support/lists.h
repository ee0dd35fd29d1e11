/* Lists of numbered cells, linked through slot 0, whose numbers count down to 0. */
#ifndef TESTS_SUPPORT_LISTS_H
#define TESTS_SUPPORT_LISTS_H

#include "vm.h"

enum {
    CELL = 128
}; /* bytes, with the header */

/* Adds cells to the list in the root until it has `length`, or the heap is full. Returns how many
   it has. */
size_t list_grow(struct vm vm, elder_value *root, size_t length);
void list_build(struct vm vm, elder_value *root, size_t length);
/* Checks every word of every cell. */
void list_check(struct vm vm, elder_value list, size_t length);
/* Unlinks every other cell, and numbers the rest anew. */
void list_halve(struct vm vm, elder_value list);
/* A list in the oldest generation, with a dead cell after each live one. */
void list_build_fragmented(struct vm vm, elder_value *root, size_t length);

/* With no background thread, a concurrent compaction advances only as mutators allocate; and with
   so much room, a step at a time. */
#define STEPWISE "heap.max=64M,heap.sizing=fixed,compactor.mode=concurrent,workers.background=0"
/* Starts a compaction, and returns just after the flip that moves what the root refers to. */
void run_until_moved(struct vm vm, const elder_value *root);
/* Allocates until the statistic has reached the value. */
void run_until(struct vm vm, enum elder_statistic statistic, uint64_t value);

#endif
