/* The interface of a write barrier scheme, which keeps the remembered set.
 *
 * Invariant, whenever the world is stopped and the logs are flushed: the set has every live slot
 * whose target has a lower stamp than the slot's own window, and is young. Those that refer into
 * candidates go to memory/incoming.h instead. It may have more. But a scheme that takes a word for
 * a slot on trust is pruned before dead words are reused. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARTS_BARRIER_H
#define ELDER_FRAMEWORK_RUNTIME_PARTS_BARRIER_H

#include "framework/memory/window.h"

struct scan;

enum {
    PRUNED_AT_ONCE = 1024 /* entries */
};

/* What a scan would have to do: an estimate. */
struct backlog {
    size_t words; /* to read */
    size_t slots; /* of those, with a target to deal with */
};

/* A scheme's state begins with this. */
struct barrier {
    /* For the inline path of the card schemes. */
    union {
        uint8_t *bytes;
        uint64_t *words;
    } cards;
    unsigned card_shift;
    bool trapping; /* it finds the stores without their help. Changes only in pauses */
    /* Threads may scan different dirty windows at once, while others record with its lock. */
    bool windows_are_apart;
    size_t stores; /* that mutators have passed to `record`, and no scan has found; with its lock */
    size_t pruned; /* how far `prune` has come: 0 at the end of a marking */
    size_t bytes_per_window; /* of its tables */
    size_t other_bytes;      /* the most that it has used beside them */
};

struct barrier_constraints {
    bool spans; /* recording two slots of a card with one stamp records those between them too */
    /* It write-protects the heap. Threads then take signals, the scheme has the three functions
       for that, and holes are not filled, since every page would trap. */
    bool protects;
};

struct barrier_scheme {
    struct barrier_constraints constraints;
    enum elder_recording recording;
    size_t state_size;
    /* Its state comes zeroed. `destroy`, if any, follows even a failure. */
    bool (*init)(elder_heap *heap);
    void (*destroy)(elder_heap *heap);
    /* Remembers a slot whose target has that stamp. Cannot fail; calls never overlap each other,
     * but may overlap the mutators' inline paths. */
    void (*record)(elder_heap *heap, elder_value *slot, elder_stamp target);
    /* For a running thread, with no lock: takes out of a log the slots that need no recording, and
     * returns how many are left. May be null. */
    size_t (*drop_known)(const elder_heap *heap, elder_value **slots, size_t count);
    /* Passes scan_range or scan_slot at least every slot with a target at or below the limit. It
       forgets those that scan_range did not record again or scan_slot turned down, and all in
       the windows that scan_keeps turns down. */
    void (*scan)(elder_heap *heap, struct scan *scan);
    /* Forgets some of the slots that the last marking found dead; false once it has been through
     * all. With the heap's lock and the barrier's. Null if the scheme finds its slots by parsing.
     */
    bool (*prune)(elder_heap *heap);
    /* With the world stopped. It takes far less time than a scan. */
    struct backlog (*backlog)(const elder_heap *heap);
    /* For the verifier. */
    bool (*knows)(const elder_heap *heap, const elder_value *slot, elder_stamp target);

    /* Only for a scheme that protects the heap. The first two are the
       start and the end of each pause, with the world stopped. */
    void (*stopped)(elder_heap *heap);
    void (*resuming)(elder_heap *heap);
    /* Makes the range writable until the next `resuming`. Any thread that is running or holds the
       heap's lock. */
    void (*expose)(elder_heap *heap, struct range range);
};

#endif
