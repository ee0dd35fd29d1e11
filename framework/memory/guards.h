/* Page protection that makes an embedder's mistakes fault at once, under debug.stress.
 *
 * A freed window is quarantined: it stays taken, with no pages and no access, until many others
 * have been freed. Between pauses the windows of movable objects are veiled: they have no access
 * either, until a thread's own touch lifts the veil from a page. The kernel's touch does not, so a
 * system call fails as it may during a concurrent compaction. */
#ifndef ELDER_FRAMEWORK_MEMORY_GUARDS_H
#define ELDER_FRAMEWORK_MEMORY_GUARDS_H

#include "framework/memory/space.h"

enum guard {
    GUARD_NONE,
    GUARD_VEILED,
    GUARD_QUARANTINED,
    GUARD_BREACHED, /* quarantined, but opened after a fault was reported */
};

struct guards {
    struct space *space;
    uint8_t *by_window; /* an enum guard; atomic. Null in a heap with no stress */
    struct queue quarantined;
    bool may_veil;
    size_t lifted; /* times since the last veiling; atomic */
};

bool guards_init(struct guards *guards, struct space *space, bool may_veil);

/* With the heap's lock, in place of space_release. */
void guards_release(struct guards *guards, struct window *window);

/* With the world stopped. The first leaves out windows with pins. */
void guards_veil(struct guards *guards, const struct queue *windows);
void guards_unveil(struct guards *guards);

/* The rest are safe in a signal handler, and false if the system refused. */

enum guard guards_at(const struct guards *guards, const elder_value *word);
/* Lifts the veil, if there is one, from a range that lies in one window. */
bool guards_lift(struct guards *guards, struct range range);
/* Lets a quarantined window be read, as zeros, and written. */
bool guards_breach(const struct guards *guards, const elder_value *word);

#endif
