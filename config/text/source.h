/* From a file as people save it to plain text: UTF-8 (or bytes of a legacy code page, as they
   are), with '\n' to end each line and no NUL but the last. */
#ifndef ELDER_CONFIG_TEXT_SOURCE_H
#define ELDER_CONFIG_TEXT_SOURCE_H

#include "config/text/origin.h"

/* For a file and all that it includes, together. */
enum {
    MAX_SOURCE_BYTES = 1 << 20
};

/* Both return the text for the caller to free(), or null. */

/* `referrer` is the @include or the variable that names the file, if any does. The file's size is
   taken from `budget`. */
char *source_load(const char *path, struct origin referrer, size_t *budget, elder_error *error);
char *source_decode(const char *name, const unsigned char *bytes, size_t count, elder_error *error);

#endif
