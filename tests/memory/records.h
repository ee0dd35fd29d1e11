/* The live data of the memory tests: records that can be checked, and tables of them.
 *
 * Each raw word of a record follows from its number. So all its pages are resident, and damage to
 * any of them shows. Slot i of a table holds a record whose number is i. */
#ifndef TESTS_MEMORY_RECORDS_H
#define TESTS_MEMORY_RECORDS_H

#include "../support/vm.h"

enum {
    RECORD_BYTES = 80,                          /* raw, in a table that table_build makes */
    ENTRY_BYTES = RECORD_BYTES + 2 * (int)WORD, /* with its header, and its slot in the table */
};

/* From a fixed sequence that ELDER_TEST_SEED varies. */
size_t random_below(size_t bound);

void record_fill(elder_object *record, uint64_t number);
elder_value record_new(struct vm vm, size_t slots, size_t bytes, uint64_t number);
void record_check(elder_value record, uint64_t number);

/* The table and its records take `bytes` together. */
void table_build(struct vm vm, elder_value *root, size_t bytes);
size_t table_length(elder_value table);
void table_check(struct vm vm, elder_value table);
/* Allocates `bytes` as a server does. A quarter replaces random records, and the rest dies. */
void table_serve(struct vm vm, const elder_value *root, size_t bytes);
/* Replaces the table by one of every tenth record, numbered anew. */
void table_keep_tenth(struct vm vm, elder_value *root);
/* Builds a table, makes it old, and drops it. No collection is under way afterwards. */
void leave_old_garbage(struct vm vm, size_t bytes);

#endif
