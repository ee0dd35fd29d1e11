/* The bytecode interpreter. */
#ifndef SCHEME_INTERPRETER_H
#define SCHEME_INTERPRETER_H

#include "value.h"

/* The stack holds one frame with a closure and its arguments. Runs until the continuation ends. */
value interpret(void);

#endif
