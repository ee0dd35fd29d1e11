/* A thread's attachment to a heap. Outside pauses only the thread itself uses it, but for the
 * links, what <elder/fast_paths.h> notes, and parking: see parking.h. While the world is stopped
 * its TLABs and its logs are empty. */
#ifndef ELDER_FRAMEWORK_RUNTIME_MUTATOR_H
#define ELDER_FRAMEWORK_RUNTIME_MUTATOR_H

#include "framework/base/stack.h"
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

/* See tlab.h. */
struct tlab {
    struct elder_buffer *buffer; /* `own`, or in the first TLAB the head's */
    struct elder_buffer own;
    elder_value *unread;         /* [unread, cursor) may have slots that no barrier has seen */
    elder_value *end;            /* [cursor, end) is the thread's own, and not yet zeroed */
    elder_value *kept_cursor;    /* while the thread is blocking, when the TLAB looks full */
    size_t appetite;             /* bytes that the next one should have, if it shares the heap */
    struct hole_allocator holes; /* while it pretenures, it is a hole */
};

/* It begins as a struct elder_mutator_start. */
struct elder_mutator {
    union {
        struct elder_mutator_head head;
        struct elder_buffer common; /* the library uses the head's first fields only by this name */
    };
    struct elder_buffer *buffers[ELDER_SHAPES];
    elder_load_barrier *load;
    elder_store_barrier *store;
    bool guards_bytes;
    elder_heap *heap;
    const struct access_barrier *access; /* the heap's, as it last took it; or null */
    const struct access_barrier *outer;  /* that, or the one that goes round it */
    struct copy_space copy_space;
    bool owes_answer;               /* to a handshake; with the heap's lock */
    elder_mutator *next, *previous; /* unless it is parked */
    size_t place;                   /* among the sleepers, if it is */
    enum mutator_state state;       /* atomic */
    bool blocking;                  /* its calls are refused; only its own thread reads this */
    bool forking;                   /* blocking only until its fork returns */
    uint64_t class_changes;         /* that its TLABs follow */
    size_t tlab_count;
    struct range newest; /* slots that no barrier has seen, of an object that is in no TLAB */
    struct hash_account hashes;
    size_t granted;            /* bytes that it last took from the heap */
    uint64_t paced_at;         /* when it last helped a cycle, or could have */
    uint64_t helped_ahead_ns;  /* by which its last help overran what was due */
    elder_value *root_mapping; /* it holds the pushed roots */
    elder_root_scanner *scanner;
    void *scanner_context;
    struct stack *stack; /* Null without roots.conservative */
    bool has_run_out;    /* of memory, and so may draw on the reserve */
    bool had_efault;     /* errno, when debug.stress last looked */
    struct open_owners open;
    elder_value *log[LOG_LENGTH]; /* interesting slots, for the barrier scheme */
    size_t known_stores; /* that it has dropped from there, and the scheme has not yet counted */
    size_t satb_count;
    elder_value *satb_buffer[LOG_LENGTH]; /* objects of the snapshot, for the marker */
    struct tlab tlabs[ELDER_CLASSES];     /* by size class */
};

static_assert(offsetof(elder_mutator, buffers) == offsetof(struct elder_mutator_start, buffers) &&
                  offsetof(elder_mutator, guards_bytes) ==
                      offsetof(struct elder_mutator_start, guards_bytes),
              "the inline paths find their fields");

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_MUTATOR(name, heap)                                                               \
    for (elder_mutator *name = (heap)->mutators; (name) != nullptr; (name) = (name)->next)
#define FOR_EACH_TLAB(name, mutator)                                                               \
    for (typeof(&(mutator)->tlabs[0]) name = (mutator)->tlabs;                                     \
         (name) < (mutator)->tlabs + (mutator)->tlab_count; (name)++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* One that is not yet in the heap's list. Null, with the thread's error set, on failure. */
elder_mutator *mutator_new(elder_heap *heap);
/* For one that is not in the list. */
void mutator_free(elder_mutator *mutator);

/* The next seven need the heap's lock. */

/* For its own thread, with its TLABs retired: gives it one for each of the heap's size classes. */
void mutator_adopt_classes(elder_mutator *mutator);
void mutator_link(elder_mutator *mutator);
/* It has no TLAB, and its logs are empty. */
void mutator_unlink(elder_mutator *mutator);
/* Tells its barriers what there is to do. It is the caller, or not running. */
void mutator_refresh(elder_mutator *mutator);
/* Likewise, at a safepoint: answers the handshake under way, if it has yet to. */
void mutator_answer(elder_mutator *mutator);
/* These two pass over the parked ones. The first is for each one's next allocation; the second also
 * sets whether its polls yield. */
void mutators_take_slow_path(const elder_heap *heap);
void mutators_set_stop(const elder_heap *heap, bool stop);

/* False, with the thread's error set, if the mutator is blocking. */
bool mutator_may(const elder_mutator *mutator, const char *action);

/* With the world stopped. */
const char *mutator_check(const elder_mutator *mutator);

#endif
