/* Filling in errors. Nothing here allocates, so running out of memory can be reported too. */
#ifndef ELDER_FRAMEWORK_BASE_ERROR_H
#define ELDER_FRAMEWORK_BASE_ERROR_H

#include <elder/types.h>

/* Always false, for `return fail(...)`. `error` may be null. */
bool fail(elder_error *error, enum elder_error_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4), cold));

/* What elder_last_error returns: for calls that have no error parameter. */
elder_error *thread_error(void);

#endif
