/* The threads that work while the program runs. They take a concurrent cycle's steps, watch the
 * policy's timer, take page faults ahead of need so that pauses do not meet them, and give surplus
 * pages back.
 *
 * They are started when first needed, and sleep while there is nothing to do. The heap works
 * without them, but has no timer then. */
#ifndef ELDER_FRAMEWORK_COLLECTION_BACKGROUND_H
#define ELDER_FRAMEWORK_COLLECTION_BACKGROUND_H

#include "framework/runtime/heap.h"

/* What they do for the layers above: cycle_step and collect_on_timer. */
struct background_work {
    bool (*step)(elder_heap *heap, bool running);
    void (*on_timer)(elder_heap *heap);
};

bool background_init(elder_heap *heap, struct background_work work);
/* Without the lock. It follows even a failure. */
void background_destroy(elder_heap *heap);
/* These two need no lock. The second: whether work may be left to them. */
bool background_has_threads(const elder_heap *heap);
bool background_is_available(const elder_heap *heap);

/* Nor does this. While mutators that allocate keep every processor busy, a cycle is left to them: a
 * background thread would only take one's place for a whole time slice. */
void background_note_help(const elder_heap *heap);

/* The rest need the lock. */

/* In the child of a fork. */
void background_forget_threads(elder_heap *heap);
void background_wake(elder_heap *heap);
/* They begin nothing more. */
void background_quit(elder_heap *heap);
/* Wakes them if the heap has too few free pages or too many, or the timer needs watching. */
void background_attend(elder_heap *heap);
/* A thread has stopped running. Wakes them if the timer was waiting for that. */
void background_note_leaving(elder_heap *heap);
/* Whether they have taken free windows, which will soon be free again. */
bool background_is_faulting(const elder_heap *heap);

#endif
