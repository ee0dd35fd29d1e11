/* Reading slots for references into some set of windows, with the world stopped. A scan never reads
   a slot of an object that a marking has found dead. */
#ifndef ELDER_FRAMEWORK_RUNTIME_SCAN_H
#define ELDER_FRAMEWORK_RUNTIME_SCAN_H

#include "framework/runtime/heap.h"

/* Reads what a scheme has remembered of one window. */
typedef void window_scanner(struct scan *scan, struct window *window);

struct scan {
    elder_heap *heap;
    const uint8_t *targets; /* by window: not 0 for those wanted. Null: none */
    elder_stamp limit;      /* no wanted window has a higher stamp */
    /* It may change the slot, and record others. Null in a rehearsal, after which the wanted slots
 are still remembered, whatever has been done to their targets' stamps. */
    void (*visit)(struct scan *scan, elder_value *slot);
    /* Unless it is null, it does the same for several slots of one array, at less cost. */
    void (*visit_each)(struct scan *scan, elder_value *const *slots, size_t count);
    /* Unless it is null, scan_range passes it the slots that it would have visited or recorded. */
    void (*gather)(struct scan *scan, elder_value *slot);
    /* Unless it is null, it does dirty_scan's work where the scheme allows, with scans of its own.
     */
    void (*share)(struct scan *scan, window_scanner *scan_one);
    bool remembers;        /* scan_range records the slots that are still interesting */
    bool forgets;          /* the whole remembered set is to be dropped unread */
    uint64_t words, roots; /* read, and visited */
};

/* What is done with slots outside the heap. Each user puts this at the start of its own state. */
struct elder_visitor {
    void (*visit)(elder_visitor *visitor, elder_value *first, size_t count);
    size_t words; /* passed so far */
};

/* Passes a scan the slots that refer into its targets; or every one, if it has none. */
struct scan_visitor {
    elder_visitor visitor;
    struct scan *scan;
};

struct scan_visitor scan_visitor(struct scan *scan);

/* For a slot whose target has that stamp, which is below its own. */
static inline void remember_as(elder_heap *heap, elder_value *slot, elder_stamp target)
{
    if (ELDER_UNLIKELY(target >= STAMP_LEAST_OLD))
        incoming_add(&heap->memory.incoming, slot);
    else
        heap->parts.barrier->record(heap, slot, target);
}

/* False if the window's remembered slots are to be dropped unread. */
bool scan_keeps(const struct scan *scan, const struct window *window);
/* The range lies in the window and starts at a word that is not raw. */
void scan_range(struct scan *scan, const struct window *window, struct range range);
/* Returns whether the slot is still to be remembered. */
bool scan_slot(struct scan *scan, elder_value *slot);

void scan_window(struct scan *scan, const struct window *window);

/* Takes each window out of the dirty set and passes it to `scan_one`, which may put it back. */
void dirty_scan(struct scan *scan, window_scanner *scan_one);
/* The two parts of that: for the window at that place in the list, and then for that many first. */
void dirty_scan_at(struct scan *scan, window_scanner *scan_one, size_t place);
void dirty_drop(struct dirty_set *set, size_t count);
/* For exact schemes, whose dirty windows are those that overflowed: reads each whole. */
void dirty_rescan(struct scan *scan);
/* What that has to do, with as many slots of their own. */
struct backlog dirty_backlog(const elder_heap *heap, size_t slots);

#endif
