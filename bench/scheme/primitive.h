/* Procedures written in C, and the checks on their arguments. */
#ifndef SCHEME_PRIMITIVE_H
#define SCHEME_PRIMITIVE_H

#include "failure.h"
#include "heap.h"

/* The arguments are on the VM's stack, so each is a handle that the primitive may overwrite. */
struct call {
    value *arguments;
    uint32_t count;
    int variant;
};

/* A name that starts with % is for the prelude alone. */
struct primitive {
    const char *name;
    value (*function)(struct call call);
    uint32_t fewest, most;
    int variant; /* tells apart the primitives that share a function */
};

static constexpr uint32_t MANY = UINT32_MAX;

/* Each ends with an entry that has no name. */
extern const struct primitive list_primitives[], number_primitives[], numeral_primitives[],
    sequence_primitives[], text_primitives[], symbol_primitives[], object_primitives[],
    port_primitives[], reader_primitives[], control_primitives[], system_primitives[];

/* Null between primitives. */
extern const struct primitive *running_primitive;

INLINE value primitive_value(const struct primitive *primitive)
{
    return (value)primitive << IMMEDIATE_SHIFT | TAG_PRIMITIVE;
}

INLINE const struct primitive *primitive_of(value x)
{
    return (const struct primitive *)(x >> IMMEDIATE_SHIFT);
}

INLINE value call_primitive(value procedure, value *arguments, uint32_t count)
{
    const struct primitive *const primitive = running_primitive = primitive_of(procedure);
    if (count < primitive->fewest || count > primitive->most)
        fail(fixnum(count), "wrong number of arguments");
    const value result = primitive->function((struct call){arguments, count, primitive->variant});
    running_primitive = nullptr;
    return result;
}

/* ---- Each of these returns the argument's content, or fails ---- */

const char *kind_name(enum kind kind);

INLINE value expect(value x, enum kind kind)
{
    if (!is(x, kind))
        fail(x, "not of type %s", kind_name(kind));
    return x;
}

intptr_t expect_fixnum(value x);
/* An exact integer from 0 up to, but without, `limit`. */
size_t expect_below(value x, size_t limit);
wchar_t expect_character(value x);
uint8_t expect_byte(value x);

struct range {
    size_t start, end;
};

/* The optional start and end that begin at argument `first`. */
struct range expect_range(struct call call, size_t first, size_t length);

/* ---- Comparisons: the variant is the set of orders that are true ---- */

enum order {
    UNORDERED = 0,
    LESS = 1,
    EQUAL = 2,
    GREATER = 4,
};

#define ORDER(a, b) ((a) < (b) ? LESS : (a) > (b) ? GREATER : (a) == (b) ? EQUAL : UNORDERED)
#define COMPARISONS(prefix, suffix, function)                                                      \
    {prefix "=" suffix, function, 1, MANY, EQUAL}, {prefix "<" suffix, function, 1, MANY, LESS},   \
        {prefix ">" suffix, function, 1, MANY, GREATER},                                           \
        {prefix "<=" suffix, function, 1, MANY, LESS | EQUAL},                                     \
    {                                                                                              \
        prefix ">=" suffix, function, 1, MANY, GREATER | EQUAL                                     \
    }

INLINE value compare_all(struct call call, enum order (*compare)(value a, value b))
{
    if (call.count == 1)
        compare(call.arguments[0], call.arguments[0]); /* checks its type */
    bool ordered = true;
    for (size_t i = 1; i < call.count; i++)
        ordered &= ((int)compare(call.arguments[i - 1], call.arguments[i]) & call.variant) != 0;
    return boolean(ordered);
}

#endif
