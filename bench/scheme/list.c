#include "list.h"

#include "equal.h"
#include "primitive.h"

ptrdiff_t list_length(value list)
{
    ptrdiff_t length = 0;
    for (value landmark = NIL; is_pair(list); list = cdr(list), length++) {
        if (is_eq(list, landmark))
            return -1;
        if ((length & (length - 1)) == 0) /* Brent's cycle detection */
            landmark = list;
    }
    return list == NIL ? length : -1;
}

size_t expect_list(value x)
{
    const ptrdiff_t length = list_length(x);
    if (length < 0)
        fail(x, "not a list");
    return (size_t)length;
}

value reverse_onto(value list, value tail)
{
    while (list != NIL) {
        const value rest = cdr(list);
        set_cdr(list, tail);
        tail = list;
        list = rest;
    }
    return tail;
}

void push(handle list, value item)
{
    *list = cons(item, *list);
}

value make_list(size_t count, const value items[])
{
    value list = NIL;
    while (count > 0)
        list = cons(items[--count], list);
    return list;
}

static value list(struct call call)
{
    return make_list(call.count, call.arguments);
}

static value is_list(struct call call)
{
    return boolean(list_length(call.arguments[0]) >= 0);
}

static value length(struct call call)
{
    return fixnum((intptr_t)expect_list(call.arguments[0]));
}

/* Consumes the list in the handle. */
static value reversed_copy(handle list)
{
    expect_list(*list);
    value copy = NIL;
    for (; *list != NIL; *list = cdr(*list))
        copy = cons(car(*list), copy);
    return copy;
}

static value reverse(struct call call)
{
    return reversed_copy(&call.arguments[0]);
}

static value append(struct call call)
{
    if (call.count == 0)
        return NIL;
    value *const result = &call.arguments[call.count - 1];
    for (size_t i = call.count - 1; i-- > 0;) {
        const value copy = reversed_copy(&call.arguments[i]);
        *result = reverse_onto(copy, *result);
    }
    return *result;
}

/* car, cdr and their compositions. Each octal digit of the variant, from the lowest, is a step:
   1 for car and 2 for cdr. */
static value follow_path(struct call call)
{
    value x = call.arguments[0];
    for (int path = call.variant; path != 0; path >>= 3) {
        if (!is_pair(x))
            fail(call.arguments[0], path == call.variant ? "not a pair" : "too few pairs");
        x = path & 1 ? car(x) : cdr(x);
    }
    return x;
}

/* list-tail, and with the variant list-ref. */
static value drop(struct call call)
{
    value rest = call.arguments[0];
    size_t count = expect_below(call.arguments[1], SIZE_MAX);
    for (; count > 0 && is_pair(rest); count--)
        rest = cdr(rest);
    if (count > 0 || (call.variant && !is_pair(rest)))
        fail(call.arguments[1], "out of range");
    return call.variant ? car(rest) : rest;
}

static value make_pair(struct call call)
{
    return cons(call.arguments[0], call.arguments[1]);
}

static value set_half(struct call call)
{
    if (!is_pair(call.arguments[0]))
        fail(call.arguments[0], "not a pair");
    elder_store(mutator, object_of(call.arguments[0]), (size_t)call.variant, call.arguments[1]);
    return UNSPECIFIED;
}

enum search {
    BY_EQV = 1,
    BY_EQUAL = 2,
    BY_KEY = 4,
};

static value search(struct call call)
{
    const value wanted = call.arguments[0];
    const bool by_value = call.variant & BY_EQUAL
                              ? is_reference(wanted) && !is(wanted, KIND_SYMBOL)
                              : call.variant & BY_EQV && is(wanted, KIND_FLONUM);
    value rest = call.arguments[1];
    for (; is_pair(rest); rest = cdr(rest)) {
        const value entry = call.variant & BY_KEY ? car(rest) : rest;
        if (!is_pair(entry))
            fail(entry, "not a pair");
        if (is_eq(car(entry), wanted) || (by_value && is_equal(car(entry), wanted)))
            return entry;
    }
    if (rest != NIL)
        fail(call.arguments[1], "not a list");
    return FALSE;
}

#define PATH(name, steps) {"c" name "r", follow_path, 1, 1, 0##steps}
#define PATHS_2(name, steps) PATH("a" name, 1##steps), PATH("d" name, 2##steps)
#define PATHS_6(name, steps)                                                                       \
    PATHS_2(name, steps), PATHS_2("a" name, 1##steps), PATHS_2("d" name, 2##steps)
#define PATHS_15(name, steps)                                                                      \
    PATH(name, steps), PATHS_2(name, steps), PATHS_6("a" name, 1##steps),                          \
        PATHS_6("d" name, 2##steps)

const struct primitive list_primitives[] = {
    PATHS_15("a", 1),
    PATHS_15("d", 2),
    {"list-tail", drop, 2, 2, false},
    {"list-ref", drop, 2, 2, true},
    {"cons", make_pair, 2, 2, 0},
    {"set-car!", set_half, 2, 2, 0},
    {"set-cdr!", set_half, 2, 2, 1},
    {"list", list, 0, MANY, 0},
    {"list?", is_list, 1, 1, 0},
    {"length", length, 1, 1, 0},
    {"reverse", reverse, 1, 1, 0},
    {"append", append, 0, MANY, 0},
    {"memq", search, 2, 2, 0},
    {"memv", search, 2, 2, BY_EQV},
    {"%member", search, 2, 2, BY_EQUAL},
    {"%assoc", search, 2, 2, BY_KEY | BY_EQUAL},
    {"assq", search, 2, 2, BY_KEY},
    {"assv", search, 2, 2, BY_KEY | BY_EQV},
    {0},
};
