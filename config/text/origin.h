/* Where a piece of configuration came from, and errors that say so. */
#ifndef ELDER_CONFIG_TEXT_ORIGIN_H
#define ELDER_CONFIG_TEXT_ORIGIN_H

#include <elder/types.h>

struct origin {
    const char *source; /* a file or a variable; null for a call or a default */
    unsigned line;      /* 0 if the source has none */
};

/* Both are always false. The message reads "SOURCE:LINE: cause". */
bool refuse(elder_error *error, struct origin origin, const char *format, ...)
    __attribute__((format(printf, 3, 4), cold));
bool out_of_memory(elder_error *error) __attribute__((cold));

/* A path's end, short enough to leave room in a message for the cause. */
const char *path_tail(const char *path);

#endif
