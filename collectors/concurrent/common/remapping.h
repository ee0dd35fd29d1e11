/* Bringing references up to date: the roots in a stop, and beside the program the slots of all that
 * stays. What is allocated after the flip is never read, since the barriers keep it up to date. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COMMON_REMAPPING_H
#define ELDER_COLLECTORS_CONCURRENT_COMMON_REMAPPING_H

#include "collectors/concurrent/common/migration.h"

enum {
    STEP_WORDS = 4096,  /* that a step reads or copies, roughly */
    READ_PER_MOVED = 5, /* bytes that are only read count for that much less, as the pacer has it */
};

bool remapping_init(elder_heap *heap);

/* In a flip. It withdraws the pinned windows, and notes what stays. */
void remapping_flip(elder_heap *heap);
/* A stop's step: forwards the roots, and the open owners' slots. */
enum outcome remapping_forward_roots(elder_heap *heap);
/* A scan's visit, for any thread: forwards a slot outside the heap. */
void remapping_update(struct scan *scan, elder_value *slot);

/* These two are shared work. Each returns 0 if there is none. */

/* Claims and heals a part of what stays. */
size_t remapping_heal_some(elder_heap *heap, struct copy_space *own);
/* The range begins at a word that is not raw. Returns its bytes. */
size_t remapping_heal(elder_heap *heap, struct copy_space *own, struct range range);

#endif
