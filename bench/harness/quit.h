/* How the elder program gives up. A run is a process, so nothing needs unwinding. */
#ifndef BENCH_HARNESS_QUIT_H
#define BENCH_HARNESS_QUIT_H

#include <elder/types.h>

enum exit_status {
    EXIT_ERROR = 1, /* a bad config, or the system refused something */
    EXIT_USAGE,
    EXIT_OUT_OF_MEMORY,
    EXIT_WRONG_RESULT,
};

/* Any thread may call these. */
[[noreturn]] void quit(enum exit_status status, const char *format, ...)
    __attribute__((cold, format(printf, 2, 3)));
/* Prints the library's message with no prefix, so that editors can read `FILE:LINE: cause`. */
[[noreturn]] void quit_with(const elder_error *error) __attribute__((cold));

/* As calloc, but never null. */
void *allocate_zeroed(size_t count, size_t size) __attribute__((returns_nonnull));

#endif
