/* Primitives that reach the compiler, the collector and the operating system. */
#include "expander.h"
#include "port.h"
#include "text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static value compile_form(struct call call)
{
    return compile(call.arguments[0], ENVIRONMENT_PROGRAM);
}

static value collect_garbage(struct call)
{
    elder_collect(mutator, ELDER_COLLECT_FULL);
    close_dropped_ports();
    return UNSPECIFIED;
}

static value heap_statistic(struct call call)
{
    const struct mark mark = take_mark();
    const value name = slot(expect(call.arguments[0], KIND_SYMBOL), SYMBOL_NAME);
    uint64_t number;
    if (!elder_stat_by_name(heap, string_to_c(name), &number))
        fail(call.arguments[0], "no such statistic");
    return release(mark, fixnum((intptr_t)number));
}

static value microseconds(struct call call)
{
    struct timespec now;
    clock_gettime(call.variant, &now);
    return fixnum(now.tv_sec * 1000000 + now.tv_nsec / 1000);
}

static value file_exists(struct call call)
{
    const struct mark mark = take_mark();
    return release(mark, boolean(access(string_to_c(call.arguments[0]), F_OK) == 0));
}

static value delete_file(struct call call)
{
    const struct mark mark = take_mark();
    if (unlink(string_to_c(call.arguments[0])) != 0)
        fail_as(FAILURE_FILE, call.arguments[0], "%s", strerror(errno));
    return release(mark, UNSPECIFIED);
}

static value environment_strings(struct call)
{
    return list_of_strings(environ);
}

static value leave(struct call call)
{
    const int status = expect_byte(call.arguments[0]);
    const bool written = ports_close();
    heap_close();
    exit(written || status != EXIT_SUCCESS ? status : EXIT_FAILURE);
}

const struct primitive system_primitives[] = {
    {"%compile", compile_form, 1, 1, 0},
    {"collect-garbage", collect_garbage, 0, 0, 0},
    {"heap-statistic", heap_statistic, 1, 1, 0},
    {"current-jiffy", microseconds, 0, 0, CLOCK_MONOTONIC},
    {"%microseconds-since-1970", microseconds, 0, 0, CLOCK_REALTIME},
    {"file-exists?", file_exists, 1, 1, 0},
    {"delete-file", delete_file, 1, 1, 0},
    {"%environment", environment_strings, 0, 0, 0},
    {"%exit", leave, 1, 1, 0},
    {0},
};
