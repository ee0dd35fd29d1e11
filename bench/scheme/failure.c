#include "failure.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

struct failure failure;

void fail_as(enum failure_class class, value irritant, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure.message, sizeof failure.message, format, arguments);
    va_end(arguments);
    failure.class = class;
    failure.irritant = irritant;
    if (failure.catcher == nullptr)
        die();
    longjmp(*failure.catcher, 1);
}

void die(void)
{
    fprintf(stderr, "elder-scheme: %s\n", failure.message);
    exit(EXIT_FAILURE);
}

void check_depth(void)
{
    enum {
        MOST_STACK = 64 << 20
    };
    static uintptr_t lowest;
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    if (lowest == 0) {
        struct rlimit limit = {};
        getrlimit(RLIMIT_STACK, &limit);
        lowest = here - (limit.rlim_cur < MOST_STACK ? limit.rlim_cur : MOST_STACK) / 4 * 3;
    }
    if (here < lowest)
        fail(NOTHING, "program nested too deeply");
}
