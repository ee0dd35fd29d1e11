/* A program that changes a table of cells between the steps of a cycle, and checks all that it
 * reads. Its heap has no background thread and it does not allocate meanwhile, so every run is the
 * same. */
#ifndef ELDER_TESTS_CONCURRENT_CELLS_H
#define ELDER_TESTS_CONCURRENT_CELLS_H

#include "collectors/concurrent/common/cheney.h"
#include "framework/collection/cycle.h"

#include "../support/vm.h"

enum {
    CELLS = 20000
};

enum cell_root {
    ROOT_TABLE,
    ROOT_HELD, /* a cell, from one step to the next */
    ROOT_OWN,  /* and on: for the test */
};

enum cell_field {
    FIELD_LINK,
    FIELD_COUNT,
    FIELDS,
};

/* The access barrier that the program leaves out, as one compiled without it would. */
enum omission {
    OMITS_NOTHING,
    OMITS_LOADS,
    OMITS_STORES,
    OMITS_BYTES,
};

struct cells {
    struct vm vm;
    enum omission omission;
    unsigned seed;
    size_t held; /* the index of that cell */
    uint32_t links[CELLS], counts[CELLS];
};

/* Every other object is dead. "test.omits" may be loads, stores or bytes. */
struct cells *cells_open(const char *options);
/* Checks every cell first. */
void cells_close(struct cells *cells);
elder_value cell_at(const struct cells *cells, size_t index);
/* Reads and changes some. */
void cells_play(struct cells *cells);

void cycle_begin(struct vm vm);
/* False if the cycle is over. */
bool cycle_advance(struct vm vm);
/* Up to the first step after the flip. */
void cycle_flip(struct vm vm);
void cycle_finish(struct vm vm);
bool is_old_address(struct vm vm, elder_value reference);

#endif
