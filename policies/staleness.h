/* Decides when to trace a heap that has room, because what it retains may have died since the last
 * trace. There are two occasions: much has been allocated, or time has passed. Go forces a
 * collection every two minutes for the same reason.
 *
 * Each such trace that frees little puts the next one further off, so a steady program pays for
 * only a few. But a program that goes quiet after a busy time is traced at once, and then left to
 * rest. */
#ifndef ELDER_POLICIES_STALENESS_H
#define ELDER_POLICIES_STALENESS_H

#include "framework/base/settings.h"

struct staleness {
    uint64_t traced_at_ns;
    /* Bytes allocated, at the last trace, the last tick of the timer, and its last trace. */
    uint64_t at_trace, at_tick, at_timed_trace;
    size_t retained;  /* before a trace that was asked for here; 0 if none is awaited */
    unsigned backoff; /* such traces in a row that have freed little */
};

/* Call it at every consultation. `new_trace`: a trace has finished since the last one. */
void staleness_observe(struct staleness *staleness, const elder_view *view, bool new_trace);
/* Call it at a pause's first step. Returns whether that pause is to trace, and sets the plan's
 * timer. */
bool staleness_plan(const struct settings *settings, struct staleness *staleness,
                    const elder_view *view, elder_plan *plan);

#endif
