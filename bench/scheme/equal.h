/* equal? */
#ifndef SCHEME_EQUAL_H
#define SCHEME_EQUAL_H

#include "value.h"

/* Never a safepoint. */
bool is_equal(value a, value b);

#endif
