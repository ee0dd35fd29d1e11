/* Who may forward the objects of a condemned window. An atomic swap costs more than copying a
 * small object, so a window is biased to the first thread that comes to it, which needs none
 * (Kawachiya, Koseki and Onodera, "Lock Reservation"). A second thread revokes that by a
 * handshake, and from then on all of them swap headers atomically.
 *
 * Threads are numbered in the order in which they join a turn. One that has joined must call
 * claims_answer often, and whenever it waits, until no other has work. */
#ifndef ELDER_COLLECTORS_COPY_CLAIMS_H
#define ELDER_COLLECTORS_COPY_CLAIMS_H

#include "framework/base/bits.h"
#include "framework/base/crowd.h"
#include "framework/base/prefetch.h"
#include "framework/base/settings.h"

/* A collection's number, and then a thread's or one of the states in claims.c. An entry that is
   left from 256 collections ago is as safe as a new one. */
typedef uint16_t claim;

struct claims {
    claim *by_window; /* atomic */
    claim collection;
    struct spin_lock lock; /* for `joined` */
    unsigned joined;
    struct {
        unsigned asked, answered; /* handshakes; atomic */
        char apart[LINE_BYTES];
    } threads[MAX_WORKERS];
};

/* These two while no thread is copying. */
void claims_begin_collection(struct claims *claims);
void claims_begin_turn(struct claims *claims);

/* Returns what a window that is biased to the caller holds. */
claim claims_join(struct claims *claims);
/* The caller's place in the order of joining. */
unsigned claim_thread(claim own);
/* Between two objects. */
void claims_answer(struct claims *claims, claim own);
/* For a window that is not biased to the caller. True if it now is; otherwise it is shared. */
bool claims_enter(struct claims *claims, claim own, size_t window);
/* What a shared window holds. */
claim claims_shared(const struct claims *claims);

#endif
