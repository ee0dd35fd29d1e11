#include "number.h"

#include "primitive.h"

static double expect_number(value x)
{
    if (is_fixnum(x))
        return (double)integer_of(x);
    if (!is(x, KIND_FLONUM))
        fail(x, "not a number");
    return double_of(x);
}

static double expect_integer(value x)
{
    const double number = expect_number(x);
    if (!is_fixnum(x) && (!isfinite(number) || number != floor(number)))
        fail(x, "not an integer");
    return number;
}

static value combine_exactly(int sign, value a, value b)
{
    switch (sign) {
    case '+':
        return fixnum_add(a, b);
    case '-':
        return fixnum_subtract(a, b);
    case '*':
        return fixnum_multiply(a, b);
    default:
        if (b == fixnum(0))
            fail(a, "division by zero");
        return fixnum_divide(a, b);
    }
}

static double combine_inexactly(int sign, double a, double b)
{
    switch (sign) {
    case '+':
        return a + b;
    case '-':
        return a - b;
    case '*':
        return a * b;
    default:
        return a / b;
    }
}

/* Folds exactly for as long as it can, then inexactly. The variant is the operator's sign. */
static value arithmetic(struct call call)
{
    const int sign = call.variant;
    if (sign == '-' && call.count == 1 && is(call.arguments[0], KIND_FLONUM))
        return make_flonum(-double_of(call.arguments[0]));
    size_t i = call.count > 1;
    value exact = call.count > 1 ? call.arguments[0] : fixnum(sign == '*' || sign == '/');
    for (; i < call.count && is_fixnum(exact & call.arguments[i]); i++) {
        const value next = combine_exactly(sign, exact, call.arguments[i]);
        if (next == NOTHING)
            break;
        exact = next;
    }
    if (i == call.count)
        return exact;
    double inexact = expect_number(exact);
    for (; i < call.count; i++)
        inexact = combine_inexactly(sign, inexact, expect_number(call.arguments[i]));
    return make_flonum(inexact);
}

enum division {
    QUOTIENT,
    REMAINDER,
    MODULO,
};

static value divide_integers(struct call call)
{
    const value a = call.arguments[0], b = call.arguments[1];
    const double dividend = expect_integer(a), divisor = expect_integer(b);
    if (divisor == 0)
        fail(a, "division by zero");
    if (is_fixnum(a & b)) {
        const intptr_t left = integer_of(a) % integer_of(b), whole = integer_of(a) / integer_of(b);
        if (call.variant == QUOTIENT)
            return whole > FIXNUM_MAX ? make_flonum((double)whole) : fixnum(whole);
        const bool wraps = call.variant == MODULO && left != 0 && (left < 0) != (divisor < 0);
        return fixnum(wraps ? left + integer_of(b) : left);
    }
    const double left = fmod(dividend, divisor);
    if (call.variant == QUOTIENT)
        return make_flonum(round((dividend - left) / divisor));
    const bool wraps = call.variant == MODULO && left != 0 && (left < 0) != (divisor < 0);
    return make_flonum(wraps ? left + divisor : left);
}

static value combine_bits(struct call call)
{
    intptr_t bits = call.variant == '&' ? -1 : 0;
    for (size_t i = 0; i < call.count; i++) {
        const intptr_t next = expect_fixnum(call.arguments[i]);
        bits = call.variant == '&' ? bits & next : call.variant == '|' ? bits | next : bits ^ next;
    }
    return fixnum(bits);
}

/* A long double holds every fixnum exactly. */
static enum order compare_numbers(value a, value b)
{
    const long double left = is_fixnum(a) ? (long double)integer_of(a) : expect_number(a);
    const long double right = is_fixnum(b) ? (long double)integer_of(b) : expect_number(b);
    return ORDER(left, right);
}

static value order_numbers(struct call call)
{
    return compare_all(call, compare_numbers);
}

static value is_zero(struct call call)
{
    return boolean(expect_number(call.arguments[0]) == 0);
}

static value to_exact(struct call call)
{
    if (is_fixnum(call.arguments[0]))
        return call.arguments[0];
    const double number = expect_number(call.arguments[0]);
    if (number != floor(number) || number < (double)FIXNUM_MIN || number >= -(double)FIXNUM_MIN)
        fail(call.arguments[0], "no exact number equals");
    return fixnum((intptr_t)number);
}

static value to_inexact(struct call call)
{
    return make_flonum(expect_number(call.arguments[0]));
}

static value round_number(struct call call)
{
    static double (*const functions[])(double) = {floor, ceil, trunc, nearbyint};
    const value x = call.arguments[0];
    return is_fixnum(x) ? x : make_flonum(functions[call.variant](expect_number(x)));
}

static value transcend(struct call call)
{
    static double (*const functions[])(double) = {exp, log, sin, cos, tan, asin, acos};
    return make_flonum(functions[call.variant](expect_number(call.arguments[0])));
}

static value arc_tangent(struct call call)
{
    const double y = expect_number(call.arguments[0]);
    return make_flonum(call.count == 1 ? atan(y) : atan2(y, expect_number(call.arguments[1])));
}

static value square_root(struct call call)
{
    const value x = call.arguments[0];
    const double root = sqrt(expect_number(x));
    if (is_fixnum(x) && root >= 0 && lround(root) * lround(root) == integer_of(x))
        return fixnum(lround(root));
    return make_flonum(root);
}

static value power(struct call call)
{
    return make_flonum(pow(expect_number(call.arguments[0]), expect_number(call.arguments[1])));
}

const struct primitive number_primitives[] = {
    COMPARISONS("", "", order_numbers),
    {"+", arithmetic, 0, MANY, '+'},
    {"-", arithmetic, 1, MANY, '-'},
    {"*", arithmetic, 0, MANY, '*'},
    {"/", arithmetic, 1, MANY, '/'},
    {"quotient", divide_integers, 2, 2, QUOTIENT},
    {"remainder", divide_integers, 2, 2, REMAINDER},
    {"modulo", divide_integers, 2, 2, MODULO},
    {"bitwise-and", combine_bits, 0, MANY, '&'},
    {"bitwise-ior", combine_bits, 0, MANY, '|'},
    {"bitwise-xor", combine_bits, 0, MANY, '^'},
    {"zero?", is_zero, 1, 1, 0},
    {"exact", to_exact, 1, 1, 0},
    {"inexact", to_inexact, 1, 1, 0},
    {"floor", round_number, 1, 1, 0},
    {"ceiling", round_number, 1, 1, 1},
    {"truncate", round_number, 1, 1, 2},
    {"round", round_number, 1, 1, 3},
    {"exp", transcend, 1, 1, 0},
    {"%log", transcend, 1, 1, 1},
    {"sin", transcend, 1, 1, 2},
    {"cos", transcend, 1, 1, 3},
    {"tan", transcend, 1, 1, 4},
    {"asin", transcend, 1, 1, 5},
    {"acos", transcend, 1, 1, 6},
    {"atan", arc_tangent, 1, 2, 0},
    {"sqrt", square_root, 1, 1, 0},
    {"%power", power, 2, 2, 0},
    {0},
};
