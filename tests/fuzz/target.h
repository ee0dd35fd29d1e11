/* The libFuzzer target for the heap. It aborts if the model or the verifier finds a fault.
 *
 * An input is a config, one byte for each key of graph/settings.c, and then steps of four bytes: an
 * operation, how often to repeat it, and two of seed for its operands. So a mutation changes one
 * key or one step, and leaves the meaning of the rest alone. */
#ifndef TESTS_FUZZ_TARGET_H
#define TESTS_FUZZ_TARGET_H

#include <stddef.h>
#include <stdint.h>

/* NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

/* Over all inputs so far. */
struct fuzz_totals {
    uint64_t heaps, operations, collections, cycles;
};

extern struct fuzz_totals fuzz_totals;

#endif
