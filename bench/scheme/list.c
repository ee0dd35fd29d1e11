#include "list.h"

#include "primitive.h"

#include <string.h>

ptrdiff_t list_length(value list)
{
    ptrdiff_t length = 0;
    for (value landmark = NIL; is_pair(list); list = cdr(list), length++) {
        if (list == landmark)
            return -1;
        if ((length & (length - 1)) == 0) /* Brent's cycle detection */
            landmark = list;
    }
    return list == NIL ? length : -1;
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

/* car, cdr and their compositions: the name is the path. */
static value follow_path(struct call call)
{
    value x = call.arguments[0];
    const char *const name = running_primitive->name;
    for (size_t step = strlen(name) - 2; step > 0; step--) {
        if (!is_pair(x))
            fail(call.arguments[0], x == call.arguments[0] ? "not a pair" : "too few pairs");
        x = name[step] == 'a' ? car(x) : cdr(x);
    }
    return x;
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
    BY_KEY = 2,
};

static value search(struct call call)
{
    const value wanted = call.arguments[0];
    const bool by_value = call.variant & BY_EQV && is(wanted, KIND_FLONUM);
    value rest = call.arguments[1];
    for (; is_pair(rest); rest = cdr(rest)) {
        const value entry = call.variant & BY_KEY ? car(rest) : rest;
        if (!is_pair(entry))
            fail(entry, "not a pair");
        if (car(entry) == wanted || (by_value && is_eqv(car(entry), wanted)))
            return entry;
    }
    if (rest != NIL)
        fail(call.arguments[1], "not a list");
    return FALSE;
}

#define PATH(path)                                                                                 \
    {                                                                                              \
        "c" path "r", follow_path, 1, 1, 0                                                         \
    }
#define PATHS_2(path) PATH("a" path), PATH("d" path)
#define PATHS_6(path) PATHS_2(path), PATHS_2("a" path), PATHS_2("d" path)
#define PATHS_14(path) PATHS_2(path), PATHS_6("a" path), PATHS_6("d" path)

const struct primitive list_primitives[] = {
    PATHS_2(""),
    PATHS_14("a"),
    PATHS_14("d"),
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
    {"assq", search, 2, 2, BY_KEY},
    {"assv", search, 2, 2, BY_KEY | BY_EQV},
    {0},
};
