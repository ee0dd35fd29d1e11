#include "primitive.h"

const struct primitive *running_primitive;

const char *kind_name(enum kind kind)
{
    static const char *const names[] = {
        [KIND_STRING] = "string",       [KIND_BYTEVECTOR] = "bytevector",
        [KIND_VECTOR] = "vector",       [KIND_RECORD] = "record",
        [KIND_SYMBOL] = "symbol",       [KIND_CLOSURE] = "procedure",
        [KIND_FRAME] = "continuation",  [KIND_PORT] = "port",
        [KIND_EPHEMERON] = "ephemeron",
    };
    return kind < sizeof names / sizeof *names && names[kind] != nullptr ? names[kind] : "object";
}

intptr_t expect_fixnum(value x)
{
    if (!is_fixnum(x))
        fail(x, "not an exact integer");
    return integer_of(x);
}

size_t expect_below(value x, size_t limit)
{
    if (expect_fixnum(x) < 0 || (size_t)integer_of(x) >= limit)
        fail(x, "out of range");
    return (size_t)integer_of(x);
}

wchar_t expect_character(value x)
{
    if (!is_character(x))
        fail(x, "not a character");
    return point_of(x);
}

uint8_t expect_byte(value x)
{
    return (uint8_t)expect_below(x, UINT8_MAX + 1);
}

struct range expect_range(struct call call, size_t first, size_t length)
{
    struct range range = {0, length};
    if (call.count > first + 1)
        range.end = expect_below(call.arguments[first + 1], length + 1);
    if (call.count > first)
        range.start = expect_below(call.arguments[first], range.end + 1);
    return range;
}
