/* Objects that own slots outside the heap: a fiber's stack, a table in malloc memory. Those
 * slots have no barrier. Opening and closing their owner stand in for it, as they do for the
 * stacks of OCaml's fibers (Sivaramakrishnan and others, "Retrofitting Parallelism onto OCaml").
 *
 * An open owner's slots are roots. Closing lists it as touched, unless it was only read and had no
 * young target, and copying collections read it until it has no young target. A marking or a
 * concurrent compaction begins a round, in which each live owner is read once: in that pause if it
 * is open, by the first thread to open it, or else by the collector. So no thread sees a slot that
 * the round has yet to shade or update. tests/models/owners.pml and stale.pml check the protocol.
 *
 * An owner is pinned for life, and its raw bytes are a struct owner. Its header has the flag of
 * an ephemeron, which takes every tracer off its fast path, but it has no slots. */
#ifndef ELDER_FRAMEWORK_RUNTIME_OWNERS_H
#define ELDER_FRAMEWORK_RUNTIME_OWNERS_H

#include "framework/base/crowd.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/scan.h"

struct owner {
    elder_value link;      /* for a marker's chain, or that of the stale */
    struct spin_lock lock; /* for the rest, and for its slots while it is closed */
    unsigned opens;
    elder_root_scanner *scan; /* Null once it is disowned */
    elder_releaser *release;
    void *context;
    uint64_t round;     /* the last that has read it */
    size_t place;       /* among those that the last thread to open it has open; an atomic hint */
    struct owner *next; /* of all */
    /* While it is touched: */
    uint64_t listing; /* which list it is on */
    struct owner *next_touched;
    elder_stamp lowest;     /* no target has a lower stamp */
    size_t words;           /* that it reported when it was last counted */
    size_t closes_to_count; /* before it is counted again */
};

enum closing {
    CLOSE_CHANGED,
    CLOSE_UNCHANGED,
    CLOSE_DISOWNED,
};

/* owners_destroy follows even a failure, comes before the memory goes, and releases every owner. */
bool owners_init(elder_heap *heap);
void owners_destroy(elder_heap *heap);

static inline bool is_owner(const elder_value *object)
{
    return load_header(object) & ELDER_HEADER_EPHEMERON && header_slots(load_header(object)) == 0;
}

static inline struct owner *owner_of(elder_value *object)
{
    return (struct owner *)(object + 1);
}

static inline elder_value *owner_object(const struct owner *owner)
{
    return (elder_value *)(uintptr_t)owner - 1;
}

/* ---- For a mutator's own thread, or any while it is not running ---- */

/* Makes room for it to open one more. False if memory ran out. */
bool owners_make_room(elder_mutator *mutator);
/* These two need that room. The first is for a new one, whose functions are set. */
void owner_add(elder_mutator *mutator, struct owner *owner);
void owner_open(elder_mutator *mutator, struct owner *owner);
/* False if this mutator does not have it open. */
bool owner_close(elder_mutator *mutator, struct owner *owner, enum closing closing);
void owners_close_all(elder_mutator *mutator);

/* ---- For any thread in a step of a marking, or with the world stopped ---- */

/* Passes its slots to the scan, unless this round has read it. Returns how many it read. */
size_t owner_read_once(struct owner *owner, struct scan *scan);
/* About how many that would read. */
size_t owner_unread_words(const elder_heap *heap, struct owner *owner);

/* ---- With the world stopped ---- */

/* Begins a round, and passes the scan the slots of the open ones. */
void owners_begin_round(struct scan *scan);
/* The same for a concurrent compaction, just after its flip. Unless `all`, the round has only the
 * open ones, and those that the flip has left stale. */
void owners_begin_updating(elder_heap *heap, bool all);
void owner_leave_stale(const elder_heap *heap, struct owner *owner);
/* Passes the visitor the slots of those that the mutator has open, for a copying collection. */
void owners_visit_open(const elder_mutator *mutator, elder_visitor *visitor);
/* Likewise passes the scan those of the closed ones that may have a target at or below its limit.
 */
void owners_scan_touched(struct scan *scan);
/* Nothing is young any more. */
void owners_forget_touched(const elder_heap *heap);
/* What owners_scan_touched would have to read, at most. */
struct backlog owners_backlog(const elder_heap *heap);
/* Passes the scan the slots of every live one, but those that a compaction has yet to update. If
 * the scan `remembers`, it may leave young targets. */
void owners_scan_all(struct scan *scan);
/* Passes the scan one owner's slots as its next opener would find them. */
void owner_inspect(struct owner *owner, struct scan *scan);
/* A closed one that has a young target and is not touched, or null. */
const struct owner *owners_find_unlisted(elder_heap *heap);
/* The marks now decide. No dead owner is read again, and all must be swept before any memory is. */
void owners_begin_sweep(elder_heap *heap);

/* ---- Serial steps of a cycle, or with the world stopped. Each is false once none is left ---- */

/* Releases some of the dead, and adds to `*external` what their releasers return. */
bool owners_sweep_some(elder_heap *heap, size_t *external);
bool owners_update_some(elder_heap *heap);

/* There too, for one that has been reported to memory/incoming.h: passes the scan its slots, and
 * returns how many. One that is open is reported again when it is closed. */
size_t owner_read_if_closed(struct owner *owner, struct scan *scan);

#endif
