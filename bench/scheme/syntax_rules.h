/* Pattern macros. */
#ifndef SCHEME_SYNTAX_RULES_H
#define SCHEME_SYNTAX_RULES_H

#include "syntax.h"

/* From a (syntax-rules ...) form. */
value make_macro(handle specification, const struct scope *scope);
/* Rewrites one use, which is in `scope`. */
value transcribe(const value *macro, handle form, const struct scope *scope);

#endif
