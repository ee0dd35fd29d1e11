/* Symbols, which die when nothing uses them, and the global variables that they name. */
#ifndef SCHEME_SYMBOL_H
#define SCHEME_SYMBOL_H

#include "heap.h"

/* A program's globals start as copies of the prelude's, so it may redefine any built-in name
   without disturbing the others. */
enum environment {
    ENVIRONMENT_PRELUDE,
    ENVIRONMENT_PROGRAM,
};

enum symbol_slot {
    SYMBOL_EVER_BOUND, /* NOTHING until it first names a local variable */
    SYMBOL_GLOBALS,    /* one for each environment, made on demand */
    SYMBOL_NAME = SYMBOL_GLOBALS + ENVIRONMENT_PROGRAM + 1,
    SYMBOL_SLOTS,
};

/* The last three are NOTHING where they do not apply. */
enum global_slot {
    GLOBAL_NAME,
    GLOBAL_VALUE,
    GLOBAL_SYNTAX,    /* a macro, a transformer procedure, or a special form's number */
    GLOBAL_OPERATION, /* the enum operation that stands for a call, until it is assigned */
    GLOBAL_SLOTS,
};

void symbols_open(void);
/* A new symbol keeps the string, which must not change afterwards. */
value intern(value name);
value global_of(value symbol, enum environment environment);
/* As global_of, and keeps the symbol alive for good. */
value declare_global(value symbol, enum environment environment);
/* Declares one of the prelude's. */
value builtin(const char *name);

#endif
