/* The compiler's first half: expands macros and special forms. */
#ifndef SCHEME_EXPANDER_H
#define SCHEME_EXPANDER_H

#include "symbol.h"

/* Declares the special forms. */
void expander_open(void);
/* A closure of no arguments that evaluates a top-level form. */
value compile(value form, enum environment environment);

#endif
