/* A heap, and a model of it kept outside. Actors apply the same random operations to both, check
 * whatever they read, and now and then compare the two in full. It needs no test framework.
 *
 * Beside the heap's settings, the options may hold:
 *   test.threads=N       how many actors may play at once; by default 1
 *   test.encoding=NAME   see encodings.h
 *   test.cycles=true     asks for ELDER_COLLECT_START all the time
 *   test.tight=true      fills the heap often, and lets any allocation fail
 *   test.pinning=true    has phases of many pins, and allocates many objects pinned
 *   test.medium=true     allocates many objects of up to a few windows
 *   test.owners=true    has owners of slots outside the heap
 *   test.idle=true       has periods in which every actor sleeps
 *   test.effort=N        actors stop once collections have read about N bytes; by default never
 *   test.refuse=N        the system refuses one request in N once the heap is made; see refusals.h
 *   roots.conservative=true  also makes the roots C locals; see locals.c
 *   policy=NAME          may name those of policies.h */
#ifndef TESTS_GRAPH_MODEL_H
#define TESTS_GRAPH_MODEL_H

#include "choices.h"

#include <elder.h>

enum {
    MAX_ACTORS = 32
};

struct model;

/* What happened, so that a test can tell that it exercised what it meant to. */
enum tally {
    TALLY_OPERATIONS,
    TALLY_COMPARISONS,
    TALLY_NODES_COMPARED,
    TALLY_MOVES,                /* objects found at a new address */
    TALLY_REQUESTS,             /* calls of elder_collect */
    TALLY_CLEARED,              /* ephemerons */
    TALLY_FINALIZED,            /* references taken off the queue */
    TALLY_REFUSALS,             /* allocations that failed */
    TALLY_CALLBACKS,            /* for want of memory */
    TALLY_RESCUES,              /* allocations that succeeded after one */
    TALLY_EXTERNAL_COLLECTIONS, /* straight after a great rise in external bytes */
    TALLY_INSPECTIONS,          /* walks, censuses and paths, each checked exactly */
    TALLY_NO_PATHS,             /* to an object that only an ephemeron held */
    TALLY_USERFAULTFD,          /* operations after a compaction through this back end */
    TALLY_MPROTECT,
    TALLY_BRIEF_PINS,   /* held for one collection */
    TALLY_LASTING_PINS, /* in phases that spanned a marking or a full collection */
    TALLY_PINNED_EPHEMERONS,
    TALLY_FIXED,  /* objects allocated pinned */
    TALLY_MEDIUM, /* objects */
    TALLY_IDLE_PERIODS,
    TALLY_IDLE_PAUSES, /* in an idle period for which no collection was asked */
    TALLY_OWNERS,
    TALLY_OWNED_STORES,
    TALLY_JUNK, /* words put on a stack */
    TALLY_SHRINKS,
    TALLY_BARRED,  /* operations begun under an access barrier */
    TALLY_ALIASES, /* pins of an address that its object had left */
    TALLY_COUNT,
};

/* An embedder's mistakes, to show that the model catches them. */
enum mistake {
    MISTAKE_NONE, /* the same steps, done right */
    MISTAKE_SKIPPED_BARRIER,
    MISTAKE_FORGOTTEN_ROOT,
};

/* Any values are valid. `operation` counts through the table in actor.c, and a few values past its
   end stand for the usual mix. A rare operation, such as a collection, is not repeated. */
struct step {
    size_t operation, repeats;
    uint64_t seed; /* of the operands */
};

/* Null if the heap is refused. The seed is for model_play_seeded and the random policy. */
struct model *model_new(const char *options, uint64_t seed, elder_error *error);
void model_free(struct model *model);

/* Attaches the calling thread as one actor, until its choices end or a fault is found.
   Each thread that plays has its own `index`, below test.threads. */
void model_play(struct model *model, size_t index, struct choices *choices);
/* Shares the operations out among test.threads threads, and then calls model_conclude. Another call
   plays on. With one actor and no background thread a replay is exact, but for the timer and
   for policies that read the clock. */
void model_play_seeded(struct model *model, size_t operations);
/* Attaches the calling thread as the only actor, and takes the steps. */
void model_play_script(struct model *model, const struct step *steps, size_t count);
/* While no one plays: checks that a full collection keeps exactly what the model does. */
void model_conclude(struct model *model, struct choices *choices);
/* While no one plays: makes the mistake, collects the youngest generation, and compares. */
void model_make_mistake(struct model *model, struct choices *choices, enum mistake mistake);

/* The first fault found, or null. */
const char *model_fault(const struct model *model);
uint64_t model_tally(const struct model *model, enum tally tally);
const elder_heap *model_heap(const struct model *model);

#endif
