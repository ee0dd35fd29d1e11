/* Blocking regions, and the parking of the threads that stay in them.
 *
 * Entering or leaving a region is one atomic change of the thread's own state, and it still
 * counts as running. Whoever needs it stopped issues a summons, and parks it by
 * compare-and-swap. The thread reads the summons after it has changed its state, so one of the
 * two sees the other. A parked thread has no TLAB and no logs, and is off the heap's list of
 * mutators, so pauses do nothing for it but read any roots it has. It takes the heap's lock to come
 * back. tests/models/safepoint.pml checks the protocol. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARKING_H
#define ELDER_FRAMEWORK_RUNTIME_PARKING_H

#include "framework/runtime/mutator.h"

/* Why blocking threads are to be parked. */
enum summons {
    SUMMONS_STOP = 1,
    SUMMONS_TIMER = 2,
    SUMMONS_HANDSHAKE = 4,
};

/* What a pause needs of a parked thread, kept side by side. */
struct sleeper {
    elder_mutator *mutator;
    struct range pushed;
};

/* Sleepers lie in this order, so that a pause walks only those with roots of the kind it reads. */
enum sleeper_kind {
    WITH_OTHER_ROOTS, /* a scanner, or open owners */
    WITH_PUSHED_ROOTS,
    WITHOUT_ROOTS,
    SLEEPER_KINDS,
};

/* Changed with the heap's lock. */
struct parking {
    unsigned summonses;         /* a set of enum summons; atomic */
    size_t attached, capacity;  /* there is room for every thread to sleep */
    size_t ends[SLEEPER_KINDS]; /* how many are of that kind or an earlier one */
    struct sleeper *sleepers;
};

/* The parked ones come last. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_ATTACHED(name, heap)                                                              \
    for (elder_mutator *name = parking_next(heap, nullptr, WITHOUT_ROOTS); (name) != nullptr;      \
         (name) = parking_next(heap, name, WITHOUT_ROOTS))
/* The same, but of the parked ones only those WITH_OTHER_ROOTS. */
#define FOR_EACH_WITH_OTHER_ROOTS(name, heap)                                                      \
    for (elder_mutator *name = parking_next(heap, nullptr, WITH_OTHER_ROOTS); (name) != nullptr;   \
         (name) = parking_next(heap, name, WITH_OTHER_ROOTS))
/* NOLINTEND(bugprone-macro-parentheses) */

/* parking_destroy follows even a failure. */
bool parking_init(elder_heap *heap);
void parking_destroy(elder_heap *heap);

/* These two are for the mutator's own thread, and take no lock. */
/* True if there is a summons: the caller then takes the lock and calls parking_try. */
bool parking_block(elder_mutator *mutator);
/* False if it has been parked: the caller then takes the lock and calls parking_wake. */
bool parking_unblock(elder_mutator *mutator);

/* The rest need the heap's lock. */
/* Makes a new mutator a running one, after any stop. False if memory ran out. */
bool parking_attach(elder_mutator *mutator);
/* Takes it out of the heap, in any state. */
void parking_detach(elder_mutator *mutator);
/* Parks it, if it is blocking. */
void parking_try(elder_mutator *mutator);
/* Waits out any stop. */
void parking_wake(elder_mutator *mutator);
/* Its roots have changed in kind. */
void parking_note_roots(elder_mutator *mutator);
/* Parks every blocking thread. Until the dismissal, any other that blocks parks itself. */
void parking_summon(elder_heap *heap, enum summons summons);
void parking_dismiss(elder_heap *heap, enum summons summons);
/* Null gives the first, and follows the last. It leaves out sleepers of kinds after `last`. */
elder_mutator *parking_next(const elder_heap *heap, const elder_mutator *mutator,
                            enum sleeper_kind last);

#endif
