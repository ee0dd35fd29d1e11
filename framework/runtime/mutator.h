/* A thread's attachment to a heap. Outside pauses only the thread itself uses it, but for the
   links and what <elder/fast_paths.h> notes. */
#ifndef ELDER_FRAMEWORK_RUNTIME_MUTATOR_H
#define ELDER_FRAMEWORK_RUNTIME_MUTATOR_H

#include "framework/memory/hole_allocator.h"

enum {
    LOG_LENGTH = 256
};

struct elder_mutator {
    struct elder_mutator_head head;
    elder_heap *heap;
    elder_mutator *next;
    bool blocking;
    bool forking;                /* blocking only until its fork returns */
    elder_value *tlab_end;       /* [head.cursor, tlab_end) is its own, and not yet zeroed */
    struct hole_allocator holes; /* while it pretenures, its TLABs are holes */
    size_t granted;              /* bytes that it last took from the heap */
    uint64_t paced_at;           /* when it last ended a call of pacing_help in a cycle */
    uint64_t helped_ahead_ns;    /* by which its last help with a cycle overran what was due */
    elder_root_scanner *scanner;
    void *scanner_context;
    elder_value *log[LOG_LENGTH]; /* interesting slots, for the barrier scheme */
    size_t satb_count;
    elder_value *satb_buffer[LOG_LENGTH]; /* objects of the snapshot, for the marker */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_MUTATOR(name, heap)                                                               \
    for (elder_mutator *name = (heap)->mutators; (name) != NULL; (name) = (name)->next)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline struct range tlab_of(const elder_mutator *mutator)
{
    return (struct range){mutator->head.cursor, mutator->tlab_end};
}

static inline void tlab_set(elder_mutator *mutator, struct range tlab)
{
    mutator->head.cursor = tlab.first;
    mutator->tlab_end = tlab.end;
}

/* These four need the heap's lock, and the mutator to be the caller or not running. */

void tlab_retire(elder_mutator *mutator);
/* Gives up its TLAB and empties its logs. */
void mutator_retire(elder_mutator *mutator);
/* Tells its barrier whether marking is under way. */
void mutator_refresh(elder_mutator *mutator);
/* Unlinks and frees a retired mutator. */
void mutator_free(elder_mutator *mutator);

/* The destructor of a heap's thread key. */
void mutator_thread_exited(void *mutator);

/* False, with the thread's error set, if the mutator is blocking. */
bool mutator_may(const elder_mutator *mutator, const char *action);

#endif
