/* Errors found by C code. They leave by longjmp to the innermost run(), which raises them in
 * Scheme. Handles and scratch memory are released there, so callers clean nothing up. */
#ifndef SCHEME_FAILURE_H
#define SCHEME_FAILURE_H

#include "value.h"

#include <setjmp.h>

/* prelude/control.scm knows these numbers. */
enum failure_class {
    FAILURE_PLAIN,
    FAILURE_READ,
    FAILURE_FILE,
    FAILURE_MEMORY,
};

extern struct failure {
    jmp_buf *catcher;
    enum failure_class class;
    value irritant; /* the offending value, or NOTHING; not a root, so hold it first */
    char message[1024];
} failure;

[[noreturn]] void fail_as(enum failure_class class, value irritant, const char *format, ...)
    __attribute__((cold, format(printf, 3, 4)));
#define fail(...) fail_as(FAILURE_PLAIN, __VA_ARGS__)
#define fail_out_of_memory() fail_as(FAILURE_MEMORY, NOTHING, "out of memory")
/* Prints the last failure and exits, for when no Scheme code can run. */
[[noreturn]] void die(void);

/* Called by each recursive C function: fails before the C stack overflows. */
void check_depth(void);

#endif
