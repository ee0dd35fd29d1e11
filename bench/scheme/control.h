/* Calling Scheme from C. */
#ifndef SCHEME_CONTROL_H
#define SCHEME_CONTROL_H

#include "value.h"

/* Calls a closure on a list of arguments, on a stack of its own. A failure meanwhile is raised
   as a Scheme error. */
value run(value closure, value arguments);

#endif
