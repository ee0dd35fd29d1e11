#include "syntax.h"

#include "failure.h"
#include "list.h"
#include "sequence.h"

enum alias_slot {
    ALIAS_EVER_BOUND = SYMBOL_EVER_BOUND,
    ALIAS_IDENTIFIER,
    ALIAS_SCOPE,
    ALIAS_SLOTS,
};

value make_alias(value identifier, const struct scope *scope)
{
    return make_object(KIND_ALIAS, ALIAS_SLOTS, (value[]){NOTHING, identifier, scope_value(scope)});
}

value symbol_of(value identifier)
{
    while (is(identifier, KIND_ALIAS))
        identifier = slot(identifier, ALIAS_IDENTIFIER);
    return identifier;
}

/* A body may have thousands of variables, and most identifiers name none: those need no search. */
struct variable *find_variable(const struct scope *scope, value identifier)
{
    if (slot(identifier, SYMBOL_EVER_BOUND) == NOTHING)
        return nullptr;
    struct variable *variable = scope->variables;
    while (variable != nullptr && !is_eq(*variable->name, identifier))
        variable = variable->next;
    return variable;
}

struct meaning resolve(value identifier, const struct scope *scope)
{
    for (;;) {
        for (; scope->outer != nullptr; scope = scope->outer) {
            struct variable *const variable = find_variable(scope, identifier);
            if (variable != nullptr)
                return (struct meaning){.variable = variable};
        }
        if (!is(identifier, KIND_ALIAS))
            return (struct meaning){.symbol = identifier, .environment = scope->environment};
        scope = scope_of(slot(identifier, ALIAS_SCOPE));
        identifier = slot(identifier, ALIAS_IDENTIFIER);
    }
}

static bool is_syntax_pair(value x)
{
    return is_pair(x) && elder_kind(object_of(x)) == KIND_SYNTAX_PAIR;
}

value strip(value form)
{
    check_depth();
    if (is(form, KIND_SYNTAX_VECTOR))
        return list_to_sequence(KIND_VECTOR, strip(slot(form, 0)));
    if (!is_syntax_pair(form))
        return symbol_of(form);
    const struct mark mark = take_mark();
    handle remaining = hold(form), reversed = hold(NIL);
    for (; is_syntax_pair(*remaining); *remaining = cdr(*remaining))
        push(reversed, strip(car(*remaining)));
    const value tail = strip(*remaining);
    return release(mark, reverse_onto(*reversed, tail));
}

void fail_in_form(value form, const char *cause)
{
    fail(strip(form), "%s", cause);
}

static value expect_pair(value form)
{
    if (!is_pair(form))
        fail_in_form(form, "bad syntax");
    return form;
}

handle first(const value *form)
{
    return hold(car(expect_pair(*form)));
}

handle rest(const value *form)
{
    return hold(cdr(expect_pair(*form)));
}
