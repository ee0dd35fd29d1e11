#include "harness/quit.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* Both leave by _Exit: other threads may still be running, and exit handlers would race them. */

void quit(enum exit_status status, const char *format, ...)
{
    flockfile(stderr); /* for good: only the first thread to fail is heard */
    fputs("elder: ", stderr);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    _Exit((int)status);
}

void quit_with(const elder_error *error)
{
    fprintf(stderr, "%s\n", error->message);
    _Exit(error->code == ELDER_ERROR_MEMORY ? EXIT_OUT_OF_MEMORY : EXIT_ERROR);
}

void *allocate_zeroed(size_t count, size_t size)
{
    void *const memory = calloc(count, size);
    if (!memory)
        quit(EXIT_OUT_OF_MEMORY, "out of memory");
    return memory;
}
