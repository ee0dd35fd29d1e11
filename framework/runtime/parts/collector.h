/* The interfaces of the collectors: copiers, markers and compactors. Unless it says otherwise, each
   call has the world stopped. A collector keeps its state to itself, and states what it needs of
   the framework as constraints. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARTS_COLLECTOR_H
#define ELDER_FRAMEWORK_RUNTIME_PARTS_COLLECTOR_H

#include "framework/memory/space.h"
#include "framework/runtime/parts/census.h"

struct evacuation;
struct scan;

struct copier_constraints {
    bool rescans_copies; /* it needs its copies side by side, so not in holes */
};

struct copier {
    struct copier_constraints constraints;
    /* The slots refer into condemned windows. Makes each refer to its survivor, and leaves
     * recording them to the caller. */
    void (*evacuate)(struct evacuation *evacuation, elder_value *const *slots, size_t count);
    /* Finishes with all that `evacuate` has reached. Null if that leaves nothing to do. */
    void (*drain)(struct evacuation *evacuation);
    /* Only for a copier that uses the workers. Unless the first returns false, for want of memory,
     * the second follows the last `drain`. It may set the scan's `share` meanwhile, and the heap's
     * `copier_state`, which free() undoes. */
    bool (*begin)(struct evacuation *evacuation);
    void (*end)(struct evacuation *evacuation);
};

/* Markers mark what is reachable in the traced windows, and resolve the ephemerons among it. */
struct marker {
    void (*mark)(elder_heap *heap);
};

/* A snapshot-at-the-beginning marker. `shade` and `step` may be called by any number of threads
   while the program and its young collections run. */
struct concurrent_marker {
    bool (*init)(elder_heap *heap); /* before the heap is used, whichever marker is chosen */
    void (*destroy)(elder_heap *heap);
    /* The objects lie in traced windows. */
    void (*shade)(elder_heap *heap, elder_value *const *objects, size_t count);
    /* Marks about that many bytes; returns 0 if it found nothing to do. */
    size_t (*step)(elder_heap *heap, size_t bytes);
    /* For a running thread with the finalizers' lock: carries out a little of the heap's verdict.
     * False if nothing is left of it. */
    bool (*carry_out)(elder_heap *heap);
    bool (*is_idle)(elder_heap *heap);
    /* With every log flushed: true if marking is over, false if more steps are needed. It sets the
     * heap's verdict. */
    bool (*finish)(elder_heap *heap);
};

struct compactor_constraints {
    /* It can move the other objects out of a window that has pins or is thinned. It may need empty
       windows for that, at the end of the queue. Otherwise it leaves such a window alone. */
    bool moves_around_pins;
    bool never_moves; /* it leaves every window alone */
};

struct compactor {
    struct compactor_constraints constraints;
    size_t state_size;              /* of the heap's `compactor_state`, which comes zeroed */
    bool (*init)(elder_heap *heap); /* may be null; its side tables go with the heap */
    /* The windows are swept and in age order, and the heap's generations are empty. Moves their
       live objects towards the first, and updates every root, slot, owner and identity; leaves each
       `top` right, and `tams` only where dead objects remain. Each window_should_stay stays, and so
       may a prefix in which no window has more than `slack` dead words. */
    void (*compact)(elder_heap *heap, const struct queue *windows, size_t slack);
};

struct concurrent_constraints {
    bool traps;           /* threads take signals while it moves objects */
    enum zone array_zone; /* where it wants large objects that have slots and are not pinned */
    /* The program must be compiled with them. The heap then has one generation and no ambiguous
     * roots, and cannot be parsed from the flip to the finish. */
    bool needs_access_barriers;
    bool guards_bytes; /* its barriers have `expose` */
};

/* What a concurrent compaction is to do. */
struct compaction_order {
    bool bounded;     /* it moves only candidates, a few in each flip; otherwise all, in one */
    size_t densities; /* the classes of those that are to move, from the sparsest */
    size_t limit;     /* of the heap */
    struct window
        *newer; /* the first of the oldest generation that the marking did not trace; or null */
};

/* What a compaction has yet to do, in bytes. */
struct compaction_work {
    size_t to_read, to_build;
    size_t to_free;   /* by the end, over what building takes */
    bool frees_early; /* the sparsest windows go first */
};

/* Where a compaction stands. */
enum compaction_step {
    COMPACTION_BUSY,            /* in the same phase */
    COMPACTION_NEEDS_ANY_PAUSE, /* every running thread must pass a safepoint: any pause will do */
    COMPACTION_WAITS,           /* for other threads */
    COMPACTION_NEEDS_STOP,      /* while it is moving */
    COMPACTION_ADVANCES,        /* to the next phase, of planning, moving and finishing in turn */
    COMPACTION_OVER,
    COMPACTION_REFUSED, /* over too, since the system or the heap has no room for it */
};

/* Compacts the oldest generation, which is swept. Those marked "serial" are called by one running
   thread at a time, without the lock, and each does a few tens of microseconds of work. One with
   access barriers may lack `help_plan`, `recycle`, `is_built` and `build_range`. */
struct concurrent_compactor {
    struct concurrent_constraints constraints;
    bool (*init)(elder_heap *heap, elder_error *error);
    void (*destroy)(elder_heap *heap);
    /* This and the next are only for bounded flips.
     * Serial, or in the snapshot: may make a candidate of a closed window that is about to be
     * prepared. If `thorough`, it does so however dense the window has been. */
    void (*nominate)(elder_heap *heap, struct window *window, bool thorough);
    /* Serial. Makes some candidates ordinary windows again; false once none is left. A bounded
     * compaction does this itself. */
    bool (*dismiss)(elder_heap *heap);

    /* Serial. False if it cannot be done. */
    bool (*begin)(elder_heap *heap, struct compaction_order order);
    /* Serial. Adds to `*bytes` how many it has dealt with. It advances when it is ready to flip. */
    enum compaction_step (*plan)(elder_heap *heap, size_t *bytes);
    /* Any running thread, beside the one that plans; or any thread in a step of the marking.
     * Returns the bytes dealt with, or 0. */
    size_t (*help_plan)(elder_heap *heap);
    /* With the younger generations empty. False if nothing has moved, and planning is to go on. */
    bool (*flip)(elder_heap *heap, struct compaction_work *work);
    /* Any thread, running or not. Returns the bytes built, or 0 if none were left to claim. Only a
     * `patient` one may be kept for milliseconds. */
    size_t (*build)(elder_heap *heap, bool patient);
    /* Serial. Frees emptied windows; false if there were none. */
    bool (*recycle)(elder_heap *heap);
    /* Serial, once the owners are up to date. As `plan`; it advances when all has been moved. */
    enum compaction_step (*move)(elder_heap *heap, size_t *bytes);
    /* In the stop that `move` has asked for; if it ever does. */
    void (*stopped)(elder_heap *heap);
    /* Serial, once all has been moved and no thread is in `build`. */
    enum compaction_step (*finish)(elder_heap *heap);

    /* For running threads and pauses, from the flip to the finish. */
    bool (*is_built)(const elder_heap *heap, const struct window *window);
    void (*build_range)(elder_heap *heap, struct range range);
    /* A scan's visit, for a slot outside the heap that has not been updated since the flip. */
    void (*update)(struct scan *scan, elder_value *slot);
    /* With the hashes' lock, for a window that the flip has made awaited: brings its hashes up to
     * date. The window stays awaited if more may yet arrive. */
    void (*rekey_into)(elder_heap *heap, const struct window *window);
};

#endif
