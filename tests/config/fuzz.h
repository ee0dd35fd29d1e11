/* The libFuzzer target. It aborts if an input breaks one of the properties in fuzz.c. */
#ifndef ELDER_TESTS_CONFIG_FUZZ_H
#define ELDER_TESTS_CONFIG_FUZZ_H

#include <elder/types.h>

/* NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

/* How many readings of an input have been accepted and described. */
extern size_t fuzz_described;

#endif
