/* Where a piece of configuration came from, and errors that say so. See origin.h. */
#include "config/text/origin.h"

#include "config/text/text.h"
#include "framework/base/bits.h"
#include "framework/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_PATH_SHOWN = 240
};

const char *path_tail(const char *path)
{
    return path + excess(strlen(path), MAX_PATH_SHOWN);
}

bool refuse(elder_error *error, struct origin origin, const char *format, ...)
{
    char cause[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (origin.source == nullptr)
        return fail(error, ELDER_ERROR_CONFIG, "%s", cause);

    char place[MAX_PATH_SHOWN + 16];
    struct writer writer = WRITER(place);
    const char *const tail = path_tail(origin.source);
    write_text(&writer, "%s%s", tail != origin.source ? "..." : "", tail);
    if (origin.line != 0)
        write_text(&writer, ":%u", origin.line);
    return fail(error, ELDER_ERROR_CONFIG, "%s: %s", place, cause);
}

bool out_of_memory(elder_error *error)
{
    return fail(error, ELDER_ERROR_MEMORY, "out of memory for the configuration");
}
