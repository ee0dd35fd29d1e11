/* Telling observers and probes what the collector does. Observers are called with the heap's lock,
   so calls for one heap never overlap. All but the first two functions need that lock. */
#ifndef ELDER_FRAMEWORK_RUNTIME_EVENTS_H
#define ELDER_FRAMEWORK_RUNTIME_EVENTS_H

#include "framework/runtime/heap.h"

/* events_destroy follows even a failure, and comes while the heap is still whole. */
bool events_init(elder_heap *heap, elder_error *error);
void events_destroy(elder_heap *heap);
/* In the child of a fork. */
void events_forked(elder_heap *heap);

void events_pause_began(elder_heap *heap);
void events_pause_ended(elder_heap *heap, uint64_t ns);
/* In a pause, just after the action. */
void events_collected(elder_heap *heap, const elder_outcome *outcome);
void events_phase_began(elder_heap *heap);
struct cycle_report {
    uint64_t began;
    size_t used_at_start;
    size_t flips;
    char reason[ELDER_REASON_SIZE];
};

/* Just after the idle phase has begun. */
void events_cycle_ended(elder_heap *heap, const struct cycle_report *report);

/* An observer that lives as long as its heap. */
struct sink {
    /* Leaves `*context` null if the settings do not ask for it. */
    bool (*open)(const elder_heap *heap, void **context, elder_error *error);
    elder_observer *observe;
    void (*forked)(void *context);
    void (*close)(void *context);
};

#endif
