/* Checks of the library's own invariants.
 *
 * A plain assert is for what is cheap, and is always on. CHECK is for hot paths and locking rules,
 * and is on only in a build configured with --enable-checking. A structure's check function is made
 * of HOLDS, and debug.verify calls it. */
#ifndef ELDER_FRAMEWORK_BASE_CHECK_H
#define ELDER_FRAMEWORK_BASE_CHECK_H

#include "build_config.h"

#include <assert.h>

#define CHECK(condition) assert(!CHECKING_BUILD || (condition))

/* Returns the text of an invariant that is broken. A check function returns null if none is. */
#define HOLDS(condition)                                                                           \
    if (!(condition))                                                                              \
    return #condition

#endif
