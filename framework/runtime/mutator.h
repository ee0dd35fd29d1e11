/* A thread's attachment to a heap. Outside pauses only the thread itself uses it, but for the
 * links, what <elder/fast_paths.h> notes, and parking: see parking.h. While the world is stopped
 * its TLAB and its logs are empty. */
#ifndef ELDER_FRAMEWORK_RUNTIME_MUTATOR_H
#define ELDER_FRAMEWORK_RUNTIME_MUTATOR_H

#include "framework/runtime/heap.h"
#include "framework/runtime/identity/hashes.h"

enum {
    LOG_LENGTH = 256
};

enum mutator_state {
    MUTATOR_RUNNING,
    MUTATOR_BLOCKING, /* and still counted as running */
    MUTATOR_PARKED,
};

/* An owner is here once for each time that it is open. */
struct open_owners {
    struct owner **owners;
    size_t count, capacity;
};

struct elder_mutator {
    struct elder_mutator_head head;
    elder_heap *heap;
    elder_mutator *next, *previous; /* unless it is parked */
    size_t place;                   /* among the sleepers, if it is */
    enum mutator_state state;       /* atomic */
    bool blocking;                  /* its calls are refused; only its own thread reads this */
    bool forking;                   /* blocking only until its fork returns */
    elder_value *kept_cursor;       /* while it is blocking, when its TLAB looks full */
    size_t appetite;             /* bytes that its next TLAB should have, if it shares the heap */
    elder_value *tlab_end;       /* [head.cursor, tlab_end) is its own, and not yet zeroed */
    struct hole_allocator holes; /* while it pretenures, its TLABs are holes */
    struct hash_account hashes;
    size_t granted;           /* bytes that it last took from the heap */
    uint64_t paced_at;        /* when it last helped a cycle, or could have */
    uint64_t helped_ahead_ns; /* by which its last help overran what was due */
    elder_root_scanner *scanner;
    void *scanner_context;
    struct open_owners open;
    elder_value *log[LOG_LENGTH]; /* interesting slots, for the barrier scheme */
    size_t satb_count;
    elder_value *satb_buffer[LOG_LENGTH]; /* objects of the snapshot, for the marker */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_MUTATOR(name, heap)                                                               \
    for (elder_mutator *name = (heap)->mutators; (name) != NULL; (name) = (name)->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* One that is not yet in the heap's list. NULL if memory ran out. */
elder_mutator *mutator_new(elder_heap *heap);
/* For one that is not in the list. */
void mutator_free(elder_mutator *mutator);

/* The next five need the heap's lock. */

void mutator_link(elder_mutator *mutator);
/* It has no TLAB, and its logs are empty. */
void mutator_unlink(elder_mutator *mutator);
/* Tells its write barrier what there is to do. It is the caller, or not running. */
void mutator_refresh(elder_mutator *mutator);
/* These two pass over the parked ones. The first is for each one's next allocation; the second also
 * sets whether its polls yield. */
void mutators_take_slow_path(const elder_heap *heap);
void mutators_set_stop(const elder_heap *heap, bool stop);

/* False, with the thread's error set, if the mutator is blocking. */
bool mutator_may(const elder_mutator *mutator, const char *action);

/* With the world stopped. */
const char *mutator_check(const elder_mutator *mutator);

#endif
