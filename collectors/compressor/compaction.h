/* The concurrent Compressor's state (Kermany and Petrank, section 3.3), shared by the file that
 * plans and flips and the one that builds units.
 *
 * The sources are closed windows of the oldest generation; their live words go, in order,
 * to a fresh stretch of target windows. The sparse ones suffice if few slots refer into them: see
 * compaction_set.h. Otherwise the dense ones move too, since updating one where it lies would cost
 * the same trap and the same copy, and a system call in the pause besides. Large objects with slots
 * are the require-update set, and are set aside as one range. A unit is what one trap builds; the
 * targets' units are numbered first, then those set aside. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_COMPACTION_H
#define ELDER_COLLECTORS_COMPRESSOR_COMPACTION_H

#include "collectors/compressor/compaction_set.h"
#include "collectors/compressor/relocation.h"
#include "framework/traps/traps.h"

/* A compare-and-swap makes a unit busy, and only the thread that won it changes it from that.
   tests/models/units.pml checks the protocol. */
enum unit_status {
    UNIT_UNHANDLED,
    UNIT_BUSY,
    UNIT_HANDLED,
    UNIT_STAGED, /* built in the shadow, and waiting for its span or a trap to install it */
};

/* The target units of one huge page. Faulting small pages in costs several times as much as moving
   their objects, so units that are built in order are staged in a huge page, where a background
   thread has provided one, and installed together. */
struct span {
    bool provided;
    bool decided;   /* it has been provided, or never will be */
    uint16_t drawn; /* units that the sweep in order has finished with */
};

/* The paper's first-object table: where a target unit's first word comes from. */
struct unit_origin {
    const elder_value *word;
    uint32_t rank;
    uint32_t raw; /* how many words from there on are the rest of an object's raw part */
};

/* By window. Unlike the window's descriptor, it lasts until the compaction is over. */
struct source {
    struct source *next; /* in age order */
    struct source *next_emptied;
    uint32_t unread; /* units that have yet to take words from it */
    /* It has pins or is thinned, so it cannot pay for a target, and is dealt with at the finish. */
    bool lingers;
    bool rekeyed;   /* guarded by the hashes' lock */
    bool pays;      /* what it was charged goes to the targets */
    bool discarded; /* and at once, by giving its pages back to the system */
};

struct compaction {
    struct traps traps;
    struct fault_site *site;
    const struct relocation *relocation;
    uint8_t *status;             /* by unit */
    struct unit_origin *origins; /* by unit */
    struct source *sources;
    struct span *spans;

    /* Planning. */
    struct stretch to_space;
    elder_value *base;    /* of to-space */
    struct queue leaving; /* the sources so far, borrowed from the oldest generation */
    struct queue targets;
    struct placement placement;
    struct compaction_set set;
    struct source *first_source, *last_source;
    size_t source_count, target_count;
    size_t lingering_count;
    size_t lingering_bytes; /* live in those sources */

    /* Fixed by the flip, and kept until the next compaction begins: a thread may enter its handler
       long after its unit was built, though never after the next pause. */
    struct range aside;
    size_t target_units, unit_count;
    bool splits_mappings;
    size_t span_units, span_count; /* no spans, if the budget cannot spare them */
    ptrdiff_t budget;              /* the part of `allowance` that is for `debt` */

    /* Atomic. */
    size_t next_unit, units_built, next_span;
    struct source *emptied;
    bool lacks_mappings; /* some thread is installing all that is left */
    uint64_t late_fault; /* the thread and the unit of the last fault on a unit already built */
    /* The paper's budget (section 4.1): bytes of targets built, less bytes of sources that have
       paid for them. `allowance` is charged to the heap for it. */
    ptrdiff_t debt;
    ptrdiff_t spare_sources; /* that the targets will not need the memory of */
    size_t allowance, wanted_allowance;
};

enum {
    SPANS_AHEAD = 2
};

/* In the flip: updates where they lie the units that the range touches, among those to be set
 * aside.
 */
void units_keep_in_place(elder_heap *heap, struct range range);
elder_value *units_aside_place(const struct compaction *compaction, size_t unit);

/* The rest are safe in a signal handler. */

/* Builds the next few units that no one has claimed, and returns their bytes. */
size_t units_build_next(elder_heap *heap, bool patient);
/* Returns once the word's unit is built; false if it is in none. */
bool units_build_at(elder_heap *heap, const elder_value *word);
bool units_trap(elder_heap *heap, const elder_value *word);
/* True also for a word that is in no unit. */
bool units_is_built(const struct compaction *compaction, const elder_value *word);

static inline struct window *source_window(const elder_heap *heap, const struct source *source)
{
    return &heap->memory.space.windows[source - heap->compaction->sources];
}

static inline struct source *source_at(const elder_heap *heap, const elder_value *word)
{
    return &heap->compaction->sources[window_index(&heap->memory.layout, word)];
}

#endif
