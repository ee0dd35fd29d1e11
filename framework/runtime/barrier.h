/* What a write-barrier scheme implements, and what the framework lends it.
 *
 * Invariant, whenever the world is stopped and the logs are flushed: the scheme knows every live
 * slot whose target has a lower stamp than the slot's own window. It may know more, but nothing in
 * a free window: a scan drops such records before the window is freed. */
#ifndef ELDER_FRAMEWORK_RUNTIME_BARRIER_H
#define ELDER_FRAMEWORK_RUNTIME_BARRIER_H

#include "framework/memory/window.h"

/* One search for the slots that refer into some set of windows. */
struct scan {
    elder_heap *heap;
    const uint8_t *targets; /* by window: not 0 for those wanted. NULL: none */
    elder_stamp limit;      /* no wanted window has a higher stamp */
    void (*visit)(struct scan *scan,
                  elder_value *slot); /* may change the slot, and record others */
    bool remembers;                   /* scan_range records the slots that are still interesting */
    bool forgets;                     /* every record is to be dropped unread */
    uint64_t words, roots;            /* read, and visited */
};

/* A scheme's state begins with this. */
struct barrier {
    /* For the inline path of the card schemes. */
    union {
        uint8_t *bytes;
        uint64_t *words;
    } cards;
    unsigned card_shift;
    bool trapping;           /* it finds the stores without their help. Changes only in pauses */
    size_t bytes_per_window; /* of its tables */
    size_t other_bytes;      /* the most that it has used beside them */
};

struct barrier_scheme {
    enum elder_recording recording;
    bool spans; /* recording two slots of a card with one stamp records those between them too */
    size_t state_size;
    /* Its state comes zeroed. `destroy`, if any, follows even a failure. */
    bool (*init)(elder_heap *heap);
    void (*destroy)(elder_heap *heap);
    /* Remembers a slot whose target has that stamp. Cannot fail; calls never overlap each other,
     * but may overlap the mutators' inline paths. */
    void (*record)(elder_heap *heap, elder_value *slot, elder_stamp target);
    /* Passes scan_range or scan_slot at least every record with a target at or below the limit,
       and forgets those that scan_range did not record again or scan_slot turned down. Forgets
       all in windows that scan_keeps turns down. */
    void (*scan)(elder_heap *heap, struct scan *scan);
    /* For the verifier. */
    bool (*knows)(const elder_heap *heap, const elder_value *slot, elder_stamp target);

    /* For a scheme that protects memory; the others leave all three NULL. The first two are the
       start and the end of each pause, with the world stopped. */
    void (*stopped)(elder_heap *heap);
    void (*resuming)(elder_heap *heap);
    /* Makes the range writable until the next `resuming`. Any thread that is running or holds the
       heap's lock. */
    void (*expose)(elder_heap *heap, struct range range);
};

bool scan_keeps(const struct scan *scan, const struct window *window);
/* The range lies in the window and starts at a word that is not raw. Dead objects are skipped. */
void scan_range(struct scan *scan, const struct window *window, struct range range);
/* Whether the slot is still to be remembered. */
bool scan_slot(struct scan *scan, elder_value *slot);
/* All of an entry of a queue. */
void scan_window(struct scan *scan, const struct window *window);

/* The windows in which a scheme has something to scan, so that the others cost nothing. */
struct dirty_set {
    bool *flags;
    uint32_t *list; /* each flagged window once; twice as long, for additions during a scan */
    size_t count;
};

/* Any thread, at any time. */
void dirty_add(struct dirty_set *set, size_t window);
/* Takes each window out of the set and passes it to `scan_one`, which may put it back. */
void dirty_scan(struct scan *scan, void (*scan_one)(struct scan *scan, struct window *window));
/* For exact schemes, whose dirty windows are those that overflowed: reads each whole. */
void dirty_rescan(struct scan *scan);

#endif
