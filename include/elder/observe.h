/* Being told what the collector does, as it happens. docs/observing.md also describes the log, the
   trace and the probes, which need no code. */
#ifndef ELDER_OBSERVE_H
#define ELDER_OBSERVE_H

#include <elder/policy.h>

/* Later versions may add kinds: ignore those that you do not know. */
enum elder_event_kind {
    ELDER_EVENT_PAUSE_BEGAN, /* a stop is about to be asked for */
    ELDER_EVENT_PAUSE_ENDED,
    ELDER_EVENT_COLLECTED,   /* an action in a pause has ended, or a concurrent cycle */
    ELDER_EVENT_PHASE_BEGAN, /* of a concurrent cycle */
};

/* A cycle goes from sweeping to idle, to stopping, or to planning. Moving lasts from its first
 * flip to its last. */
enum elder_phase {
    ELDER_PHASE_IDLE,
    ELDER_PHASE_PREPARING,
    ELDER_PHASE_MARKING,
    ELDER_PHASE_SWEEPING,
    ELDER_PHASE_STOPPING, /* to compact in a pause */
    ELDER_PHASE_PLANNING,
    ELDER_PHASE_MOVING,
    ELDER_PHASE_FINISHING,
};

/* Sizes are in bytes, as they are after the event. Fields are only ever added at the end. */
typedef struct {
    enum elder_event_kind kind;
    enum elder_phase phase;
    uint64_t now_ns; /* CLOCK_MONOTONIC */
    uint64_t ns;     /* what the pause or the collection took */

    /* Of a collection. A marking and the compaction that it serves share a number. For a cycle,
       the action is ELDER_ACTION_CYCLE, and the sizes are `used` at its start and its end. */
    uint64_t number;
    enum elder_action action;
    size_t examined, survived;

    size_t used, committed, limit;
    size_t generation_count;
    size_t generations[ELDER_MAX_GENERATIONS]; /* the youngest first; large objects are in none */
    /* Of a cycle that has ended. */
    size_t flips;
    char reason[ELDER_REASON_SIZE]; /* why the policy chose to compact, or not to; may be empty */
} elder_event;

/* Runs on any thread with the heap locked, so calls for one heap never overlap. It may call the
   functions of <elder/statistics.h>, and nothing else in Elder. */
typedef void elder_observer(void *context, const elder_event *event);

/* Any thread may call these two; neither is a safepoint. False if memory ran out. */
ELDER_API bool elder_add_observer(elder_heap *heap, elder_observer *observer, void *context);
/* Once it returns, that observer is not running and is not called again. */
ELDER_API void elder_remove_observer(elder_heap *heap, elder_observer *observer, void *context);

/* "copy" for ELDER_ACTION_COPY, "marking" for ELDER_PHASE_MARKING, and so on; NULL past the last.
 */
ELDER_API const char *elder_action_name(enum elder_action action);
ELDER_API const char *elder_phase_name(enum elder_phase phase);

#endif
