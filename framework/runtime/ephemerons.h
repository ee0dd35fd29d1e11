/* Resolving ephemerons (Hayes, "Ephemerons: A New Finalization Mechanism") in linear time, for
 * every collector that traces.
 *
 * A tracer does not follow an ephemeron's slots; it passes it to ephemerons_discover. Resolution
 * keeps those whose keys were reached, and files the others under their keys. While any is filed,
 * the tracer reports each object that it reaches to ephemerons_wake. The lists run through the
 * ephemerons, so nothing here can fail. One thread at a time uses a set. */
#ifndef ELDER_FRAMEWORK_RUNTIME_EPHEMERONS_H
#define ELDER_FRAMEWORK_RUNTIME_EPHEMERONS_H

#include "framework/base/object.h"

/* Places relative to the header. */
enum {
    EPHEMERON_VALUE = -2,
    EPHEMERON_KEY = -1,
    EPHEMERON_LINK = 1,  /* 0 unless it is on a list */
    EPHEMERON_STATE = 2, /* an enum ephemeron_state */
    EPHEMERON_SLOTS = 2,
    EPHEMERON_BYTES = 2 * WORD,
};

enum ephemeron_state {
    EPHEMERON_WEAK,
    EPHEMERON_FINAL, /* its key's death makes it due; its value is a finalizer's cell */
    EPHEMERON_DUE,   /* holds its key as any slot would */
};

struct ephemerons {
    const struct layout *layout;
    elder_value *ready;
    size_t waiting, size;
    elder_value **buckets; /* NULL: one chain, `only` */
    elder_value *only;
    /* Of the objects made due so far: their bytes, and those of their registrations. */
    size_t due_bytes, registration_bytes;
};

/* What resolution asks of a tracer. */
struct ephemeron_tracer {
    bool (*reached)(struct ephemerons *set, const elder_value *object);
    /* Traces the key and the value, and returns where the ephemeron now is. */
    elder_value *(*keep)(struct ephemerons *set, elder_value *ephemeron);
};

/* Does nothing with one that is on a list already. */
void ephemerons_discover(struct ephemerons *set, elder_value *ephemeron);
void ephemerons_wake(struct ephemerons *set, const elder_value *key);

/* Resolves up to `most` of the discovered and woken; false if there were none. */
bool ephemerons_resolve(struct ephemerons *set, const struct ephemeron_tracer *tracer, size_t most);
/* With the world stopped, and nothing left to trace or resolve: the waiting keys are dead. If any
   is to be finalized, keeps those, and returns false for the tracing to go on. Otherwise clears
   the ephemerons and returns true. */
bool ephemerons_conclude(elder_heap *heap, struct ephemerons *set,
                         const struct ephemeron_tracer *tracer);

/* The header bits for which a tracer must leave its fast path. */
static inline elder_value ephemerons_noticed_bits(const struct ephemerons *set)
{
    return set->waiting != 0 ? UINTPTR_MAX : ELDER_HEADER_EPHEMERON;
}

#endif
