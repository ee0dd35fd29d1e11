/* An old generation to compact through traps, with a root for each object: so a test can tell
   where any of them goes, and touch one without the others. */
#ifndef TESTS_UNIT_CELLS_H
#define TESTS_UNIT_CELLS_H

#include "collectors/compressor/compaction.h"

#include "rig.h"

#define TRAPPING "compactor.mode=concurrent,compactor.pages_per_trap=1,compactor.flips=whole"

#define BOUNDED_FLIPS                                                                              \
    "compactor.mode=concurrent,compactor.pages_per_trap=1,compactor.utilisation=0%"

enum {
    CELL_WORDS = 23, /* a prime, so units begin in slots, at headers and in raw words */
    NEXT = 0,        /* the slot that makes a ring of them */
    SPARE = 1,
};

struct cells {
    struct vm vm;
    elder_value *at;
    size_t count;
};

/* A dead cell follows each live one, but for the first `dense`. All is promoted where it lies. */
struct cells cells_make(struct vm vm, size_t count, size_t dense);
void cells_check_one(struct cells cells, size_t index);
void cells_check(struct cells cells);
/* Ends the cycle, checks the cells before and after another, and frees the heap. */
void cells_close(struct cells cells);

/* Stops when only the flip is left to do. */
void plan_the_rest(struct vm vm);
/* Starts a cycle that the policy may end in a compaction, and does the same. */
void step_until_sparse_planned(struct vm vm);
/* Starts a compaction of everything, and does the same. */
void step_until_planned(struct vm vm);
/* Starts a compaction, and stops with nothing built. */
void step_until_flipped(struct vm vm);
/* Likewise in a new heap, with enough cells for a background step to stage units in a huge page. */
struct cells cells_flip_for_staging(const char *options);
bool is_built(struct vm vm, elder_value reference);
size_t units_built(struct vm vm);

#endif
