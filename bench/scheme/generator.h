/* The compiler's second half: turns a tree into bytecode. */
#ifndef SCHEME_GENERATOR_H
#define SCHEME_GENERATOR_H

#include "tree.h"

/* Marks the globals whose calls become operations. */
void generator_open(void);
/* From a NODE_LAMBDA with no free variables. */
value generate_closure(const struct node *lambda);

#endif
