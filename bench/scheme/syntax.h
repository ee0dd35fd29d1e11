/* Identifiers and scopes.
 *
 * Hygiene is by renaming (Clinger and Rees, "Macros That Work"). Each identifier that a macro
 * inserts becomes a fresh alias: (identifier, the macro's scope). If nothing binds the alias, it
 * means what its identifier does in that scope. The pairs and vectors that a macro builds have
 * kinds of their own, so that removing aliases need never search the program's own data.
 *
 * The compiler keeps every form in a handle, and its structures in scratch memory. */
#ifndef SCHEME_SYNTAX_H
#define SCHEME_SYNTAX_H

#include "symbol.h"
#include "tree.h"

struct scope {
    const struct scope *outer; /* Null at the top level, which has no variables */
    struct variable *variables;
    enum environment environment;
};

/* What an identifier refers to: a variable, or else the global of this symbol. */
struct meaning {
    struct variable *variable;
    value symbol;
    enum environment environment;
};

/* Scopes are outside the heap, where objects may point to them as fixnums. */
INLINE value scope_value(const struct scope *scope)
{
    return fixnum((intptr_t)scope);
}

INLINE const struct scope *scope_of(value x)
{
    return (const struct scope *)integer_of(x);
}

INLINE bool is_identifier(value x)
{
    return is(x, KIND_SYMBOL) || is(x, KIND_ALIAS);
}

value make_alias(value identifier, const struct scope *scope);
value symbol_of(value identifier);
/* In this scope alone; null if it has none. */
struct variable *find_variable(const struct scope *scope, value identifier);
struct meaning resolve(value identifier, const struct scope *scope);
/* The datum that a form stands for, with no aliases. */
value strip(value form);

[[noreturn]] void fail_in_form(value form, const char *cause);
/* The halves of a form, which must be a pair. */
handle first(const value *form);
handle rest(const value *form);

#endif
