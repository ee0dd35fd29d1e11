/* Resolving ephemerons (Hayes, "Ephemerons: A New Finalization Mechanism") in linear time, for
 * every collector that traces.
 *
 * A tracer does not follow an ephemeron's slots; it passes it to ephemerons_discover. Resolution
 * keeps those whose keys were reached, and files the others under their keys. While any is filed,
 * the tracer reports each object that it reaches to ephemerons_wake. That is slow, so each is first
 * screened: if its key has not been reached, it is postponed until the others' values are traced.
 * When nothing is left to trace, a verdict falls on those that still wait, and is carried out
 * afterwards. The lists run through the ephemerons, so nothing here can fail; and all of the work
 * can be cut into short steps. One thread at a time uses a set. */
#ifndef ELDER_FRAMEWORK_RUNTIME_EPHEMERONS_H
#define ELDER_FRAMEWORK_RUNTIME_EPHEMERONS_H

#include "framework/base/object.h"
#include "framework/runtime/finalizers.h"
#include "framework/runtime/tables/key_table.h"

/* Places relative to the header. */
enum {
    EPHEMERON_VALUE = -2,
    EPHEMERON_KEY = -1,
    EPHEMERON_STATE = CHAIN_LINK + 1, /* an enum ephemeron_state */
    EPHEMERON_SLOTS = 2,
    EPHEMERON_BYTES = 2 * WORD,
};

enum {
    EPHEMERON_BATCH = 128 /* at a time, where others may be waiting */
};

enum ephemeron_state {
    EPHEMERON_WEAK,
    EPHEMERON_FINAL, /* its key's death makes it due; its value is a finalizer's cell */
    EPHEMERON_DUE,   /* holds its key as any slot would */
};

/* Whether it is the cell or the ephemeron of a finalizer. An owner has the same flag, and no slots.
 */
static inline bool is_internal(const elder_value *object)
{
    if (load_header(object) & ELDER_HEADER_EPHEMERON)
        return header_slots(load_header(object)) != 0 && object[EPHEMERON_STATE] != EPHEMERON_WEAK;
    return !(load_header(object) & ELDER_HEADER_LARGE) && load_header(object) & HEADER_INTERNAL &&
           header_raw_words(load_header(object)) == 0;
}

struct ephemerons {
    const struct layout *layout;
    struct chain discovered;
    struct chain to_screen; /* were discovered before some call to resolve */
    struct chain postponed;
    struct key_table weak, final; /* those that wait, by their state */
    struct key_table outgrown;    /* is drained as if they had all been woken */
    struct key_table judged;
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

/* With nothing left to trace. Screens or resolves up to `most`; false if there were none. */
bool ephemerons_resolve(struct ephemerons *set, const struct ephemeron_tracer *tracer, size_t most);
/* Goes on with the screening that it has begun. This files none, so others may be tracing. */
void ephemerons_screen(struct ephemerons *set, const struct ephemeron_tracer *tracer, size_t most);
static inline bool ephemerons_are_screening(const struct ephemerons *set)
{
    return set->to_screen.last != nullptr;
}
/* Whether there is anything to screen or resolve. */
bool ephemerons_are_ready(const struct ephemerons *set);

/* With the world stopped, and nothing left to trace, resolve or carry out: the waiting keys are
 * dead. Those that are to be finalized are judged first, since the others may yet be reached from
 * them. It takes constant time. */
enum verdict ephemerons_judge(struct ephemerons *set);
static inline bool ephemerons_are_judged(const struct ephemerons *set)
{
    return !key_table_is_drained(&set->judged);
}

/* A running thread carries out a verdict in batches. First it takes one, which clears the
 * ephemerons or keeps their keys. Then, with the finalizers' lock or the world stopped, it queues
 * what is due. */
struct due_batch {
    size_t count;
    elder_value *ephemerons[EPHEMERON_BATCH];
};
void ephemerons_carry_out(struct ephemerons *set, const struct ephemeron_tracer *tracer,
                          struct due_batch *due);
void ephemerons_queue(elder_heap *heap, const struct due_batch *due);

/* All of that at once. False if the tracing is to go on. */
bool ephemerons_conclude(elder_heap *heap, struct ephemerons *set,
                         const struct ephemeron_tracer *tracer);
/* Only for a set that is given up before its conclusion. */
void ephemerons_destroy(struct ephemerons *set);

static inline bool ephemerons_are_waiting(const struct ephemerons *set)
{
    return set->weak.count + set->final.count != 0;
}

/* The header bits for which a tracer must leave its fast path. */
static inline elder_value ephemerons_noticed_bits(const struct ephemerons *set)
{
    return ephemerons_are_waiting(set) ? UINTPTR_MAX : ELDER_HEADER_EPHEMERON;
}

#endif
