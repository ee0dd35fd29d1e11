/* The concurrent Compressor's state (Kermany and Petrank, section 3.3), shared by the files that
 * plan, flip, build units and finish.
 *
 * A flip's sources are closed windows of the oldest generation. Their live words go, in order,
 * to a stretch of target windows. A unit is what one trap builds.
 *
 * A bounded flip takes the next few candidates, and updates the listed slots that refer into
 * them. The paper's form takes every window in one flip. Its require-update set is the large
 * objects with slots, which are set aside as one range; their units are numbered after the
 * targets'. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_COMPACTION_H
#define ELDER_COLLECTORS_COMPRESSOR_COMPACTION_H

#include "collectors/compressor/relocation.h"
#include "collectors/compressor/slot_lists.h"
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

enum plan_stage {
    PLAN_CHOOSING, /* among the candidates */
    PLAN_LISTING,  /* their slots, so that it is known how many fit a flip */
    PLAN_PLACING,
    PLAN_READY,
    PLAN_OVER, /* from here on, it is being wound up */
    PLAN_REFUSED,
};

/* The addresses that a flip's targets take: see to_space.h. */
struct to_space {
    struct stretch stretch; /* none between bounded flips */
    bool is_recycled;       /* it came with pages */
    bool is_armed;
    bool affords_copies; /* the allowance pays for each target twice, as when a trap builds it apart
                            from those pages */
};

enum {
    MOST_WANTED_UNITS = 64
};

struct compaction {
    struct traps traps;
    struct fault_site *site;
    const struct relocation *relocation;
    uint8_t *status;             /* by unit */
    struct unit_origin *origins; /* by unit */
    struct source *sources;
    struct span *spans;

    struct candidates candidates;
    struct slot_lists lists;

    /* Planning. */
    struct compaction_order order;
    enum plan_stage stage;
    bool is_caught_up;          /* so few slots are unlisted that a flip could list them */
    unsigned delays;            /* laps of sorting that were not, and pauses, since the last flip */
    struct candidate *unplaced; /* the next, for a bounded flip */
    struct window *passed;      /* the last that stays in the generation, for a whole one */
    struct to_space to_space;
    struct queue leaving; /* the sources so far, borrowed from the oldest generation */
    struct queue targets;
    struct placement placement;
    struct source *first_source, *last_source;
    size_t source_count, target_count;
    size_t slot_count; /* that were listed for the sources when they were placed */
    size_t lingering_count;
    size_t lingering_bytes; /* live in those sources */

    /* Fixed by the flip, and kept until the next: a thread may enter its handler long after its
     * unit was built, though never after the next pause. */
    elder_value *base; /* of to-space */
    bool is_prepaid;   /* the targets, so that the sources need not pay for them */
    size_t wanted[MOST_WANTED_UNITS],
        wanted_count; /* units that roots and young objects refer to */
    struct range aside;
    size_t target_units, unit_count;
    bool splits_mappings;
    size_t span_units, span_count; /* no spans, if the budget cannot spare them */
    ptrdiff_t budget;              /* the part of `allowance` that is for `debt` */

    /* Atomic. */
    size_t next_wanted, next_unit, units_built, next_span;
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
/* There too: the word's unit is to be among the first that are built. */
void units_want(struct compaction *compaction, const elder_value *word);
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

static inline struct move *source_move(const elder_heap *heap, const struct source *source)
{
    return &heap->compaction->relocation->moves[source - heap->compaction->sources];
}

/* For a candidate. */
static inline struct candidate *source_candidate(const elder_heap *heap,
                                                 const struct source *source)
{
    return &heap->compaction->candidates.table[source - heap->compaction->sources];
}

static inline void source_linger(const elder_heap *heap, struct source *source)
{
    if (source->lingers)
        return;
    source->lingers = true;
    heap->compaction->lingering_count++;
    heap->compaction->lingering_bytes += source_window(heap, source)->live * WORD;
}

#endif
