/* Asking the policy. Every function needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_COLLECTION_DRIVER_H
#define ELDER_FRAMEWORK_COLLECTION_DRIVER_H

#include <elder/policy.h>

enum {
    DENSITIES = 16
};

/* What a marking or a full collection found. */
struct census {
    size_t live, fragmented;
    size_t unread; /* of the live bytes, those that were put in holes during the marking */
    /* Movable windows by the sixteenths of them that are live: how many, and their live bytes. */
    struct {
        size_t windows, live;
    } by_density[DENSITIES];
};

/* `live` is not 0. */
static inline size_t census_density(size_t live, size_t window_bytes)
{
    return (live - 1) * DENSITIES / window_bytes;
}

struct driver {
    elder_view view; /* also where its lasting fields are kept */
    elder_generation_view generations[ELDER_MAX_GENERATIONS];
    void *state;
    size_t granted, allowance;    /* the last allowance, and what is left of it */
    size_t traced, traced_before; /* bytes that the last two markings read */
    uint64_t allocations;         /* counted for debug.stress */
    bool exact;            /* a full collection has just made all the room that can be made */
    size_t external_floor; /* the least external bytes since they last brought a collection */
    bool external_due;
};

bool driver_init(elder_heap *heap);

/* Leaves a plan that is safe to carry out, and adopts its limit and, if it resumes, its allowance.
 */
void driver_ask(elder_heap *heap, enum elder_occasion occasion, unsigned step, size_t request,
                elder_plan *plan);
/* A plan to empty the `count` youngest generations. */
void driver_condemn_young(const elder_heap *heap, size_t count, elder_plan *plan);

void driver_note_action(elder_heap *heap, elder_outcome outcome);
void driver_note_trace(elder_heap *heap, const struct census *census, uint64_t ns);

/* The most that should stay committed. */
size_t driver_commit_limit(const elder_heap *heap);

#endif
