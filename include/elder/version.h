/* The version of these headers, and that of the library that a program runs with. */
#ifndef ELDER_VERSION_H
#define ELDER_VERSION_H

#include <elder/types.h>

#define ELDER_VERSION_MAJOR 0
#define ELDER_VERSION_MINOR 2
#define ELDER_VERSION_PATCH 0
#define ELDER_VERSION_STRING "0.2.0"

/* A later version gives a greater number. Both macros work in #if. */
#define ELDER_MAKE_VERSION(major, minor, patch) (1000000 * (major) + 1000 * (minor) + (patch))
#define ELDER_VERSION                                                                              \
    ELDER_MAKE_VERSION(ELDER_VERSION_MAJOR, ELDER_VERSION_MINOR, ELDER_VERSION_PATCH)

/* The library's own ELDER_VERSION and ELDER_VERSION_STRING. Any thread may call these. */
ELDER_API int elder_version(void);
ELDER_API const char *elder_version_string(void);

#endif
