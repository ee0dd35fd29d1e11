/* The compaction set: the windows that a concurrent compaction moves.
 *
 * The dense windows can stay if the flip can update every slot in them that refers into a sparse
 * one. So the sparse windows take a lower stamp, which makes the write barrier remember new such
 * slots. After a handshake, the other windows are read for those that were there before. If there
 * are too many for a pause, everything moves.
 *
 * The paper's Compressor moves every object; this follows Detlefs, Flood, Heller and Printezis,
 * "Garbage-First Garbage Collection". It runs in serial steps, except that any running thread may
 * share the reading. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_COMPACTION_SET_H
#define ELDER_COLLECTORS_COMPRESSOR_COMPACTION_SET_H

#include "framework/runtime/parts/collector.h"

enum set_stage {
    SET_STAMPING,
    SET_HANDSHAKE,
    SET_READING,
    SET_OFFERING,
};

struct compaction_set {
    enum set_stage stage; /* changed with the heap's lock, which guards all while READING */
    unsigned readers;
    bool partial;
    size_t densest;        /* windows up to this census_density are chosen */
    struct window *passed; /* the last that this stage has dealt with and left in the generation */
    size_t read_ahead;     /* windows that the reading has been through, and the offering has not */
    uint64_t stops;        /* of the safepoint, when the stamping ended */
    size_t slots;          /* found so far; atomic */
};

/* With the heap's lock. */
void compaction_set_begin(const elder_heap *heap, struct compaction_set *set,
                          const struct census *census, bool thorough);
/* May set `*source` to the next window to move, with all its live objects marked. The caller then
   takes it out of the generation. */
enum readiness compaction_set_step(elder_heap *heap, struct compaction_set *set,
                                   struct window **source, size_t *bytes);
/* Reads one window, if that is the stage and any is left. Returns its bytes, or 0. */
size_t compaction_set_read(elder_heap *heap, struct compaction_set *set);
/* In the flip: from this one on, the generation's windows may have slots that the barrier does not
   know. NULL if there is none. */
struct window *compaction_set_first_unread(elder_heap *heap, const struct compaction_set *set);

#endif
