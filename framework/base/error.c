/* Filling in errors. See error.h. */
#include "framework/base/error.h"

#include <elder.h>
#include <stdarg.h>
#include <stdio.h>

bool fail(elder_error *error, enum elder_error_code code, const char *format, ...)
{
    if (error == nullptr)
        return false;
    va_list arguments;
    va_start(arguments, format);
    error->code = (int)code;
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

elder_error *thread_error(void)
{
    static thread_local elder_error error;
    return &error;
}

const elder_error *elder_last_error(void)
{
    return thread_error();
}
