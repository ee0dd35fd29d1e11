/* One round of the soak: a model with random options, played and freed. */
#ifndef TESTS_SOAK_ROUND_H
#define TESTS_SOAK_ROUND_H

#include "../graph/settings.h"

/* Written as the round goes, so that its options outlast a crash. */
struct round {
    struct options options;
    uint64_t operations, collections, cycles, traps;
};

/* The seed decides all that `given` does not. Prints the cause if it returns false. */
bool round_play(struct round *round, uint64_t seed, const char *given);

#endif
