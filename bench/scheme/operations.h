/* The built-in procedures that have instructions of their own.
 *
 * X(name, procedure, argument count, fast path). A fast path is an expression in the arguments
 * a, b and c that is never a safepoint. Where it gives NOTHING, the interpreter calls the
 * procedure instead: for a rare type, an error, or an allocation that may collect. */
#ifndef SCHEME_OPERATIONS_H
#define SCHEME_OPERATIONS_H

#include "heap.h"
#include "number.h"

/* These always succeed, so the fast path is the whole primitive too. */
#define TOTAL_OPERATIONS(X)                                                                        \
    X(EQ, "eq?", 2, boolean(is_eq(a, b)))                                                          \
    X(EQV, "eqv?", 2, boolean(is_eqv(a, b)))                                                       \
    X(NOT, "not", 1, boolean(a == FALSE))                                                          \
    X(IS_NULL, "null?", 1, boolean(a == NIL))                                                      \
    X(IS_PAIR, "pair?", 1, boolean(is_pair(a)))                                                    \
    X(IS_CHARACTER, "char?", 1, boolean(is_character(a)))                                          \
    X(IS_FIXNUM, "exact-integer?", 1, boolean(is_fixnum(a)))                                       \
    X(IS_NUMBER, "number?", 1, boolean(is_fixnum(a) || is(a, KIND_FLONUM)))                        \
    X(IS_SYMBOL, "symbol?", 1, boolean(is(a, KIND_SYMBOL)))                                        \
    X(IS_STRING, "string?", 1, boolean(is(a, KIND_STRING)))                                        \
    X(IS_VECTOR, "vector?", 1, boolean(is(a, KIND_VECTOR)))                                        \
    X(IS_RECORD, "%record?", 2, boolean(is_record(a, b)))

#define OPERATIONS(X)                                                                              \
    TOTAL_OPERATIONS(X)                                                                            \
    X(CONS, "cons", 2, try_make_object(KIND_PAIR, 2, (value[]){a, b}))                             \
    X(CAR, "car", 1, try_car(a))                                                                   \
    X(CDR, "cdr", 1, try_cdr(a))                                                                   \
    X(CAAR, "caar", 1, try_car(try_car(a)))                                                        \
    X(CADR, "cadr", 1, try_car(try_cdr(a)))                                                        \
    X(CDAR, "cdar", 1, try_cdr(try_car(a)))                                                        \
    X(CDDR, "cddr", 1, try_cdr(try_cdr(a)))                                                        \
    X(CADDR, "caddr", 1, try_car(try_cdr(try_cdr(a))))                                             \
    X(SET_CAR, "set-car!", 2, EFFECT_IF(is_pair(a), set_car(a, b)))                                \
    X(SET_CDR, "set-cdr!", 2, EFFECT_IF(is_pair(a), set_cdr(a, b)))                                \
    X(ADD, "+", 2, ARITHMETIC(fixnum_add, +))                                                      \
    X(SUBTRACT, "-", 2, ARITHMETIC(fixnum_subtract, -))                                            \
    X(MULTIPLY, "*", 2, ARITHMETIC(fixnum_multiply, *))                                            \
    X(DIVIDE, "/", 2, ARITHMETIC(fixnum_divide, /))                                                \
    X(QUOTIENT, "quotient", 2, DIVISION(/))                                                        \
    X(REMAINDER, "remainder", 2, DIVISION(%))                                                      \
    X(MODULO, "modulo", 2, integer_of(a) >= 0 ? DIVISION(%) : NOTHING)                             \
    X(IS_ZERO, "zero?", 1, is_fixnum(a) ? boolean(a == fixnum(0)) : NOTHING)                       \
    X(EQUAL, "=", 2, COMPARISON(==))                                                               \
    X(LESS, "<", 2, COMPARISON(<))                                                                 \
    X(GREATER, ">", 2, COMPARISON(>))                                                              \
    X(AT_MOST, "<=", 2, COMPARISON(<=))                                                            \
    X(AT_LEAST, ">=", 2, COMPARISON(>=))                                                           \
    X(SAME_CHARACTER, "char=?", 2, is_character(a) && is_character(b) ? boolean(a == b) : NOTHING) \
    X(STRING_REF, "string-ref", 2,                                                                 \
      is(a, KIND_STRING) && is_index(b, string_length(a)) ? character(points_of(a)[b / 2])         \
                                                          : NOTHING)                               \
    X(VECTOR_LENGTH, "vector-length", 1,                                                           \
      is(a, KIND_VECTOR) ? fixnum((intptr_t)slot_count(a)) : NOTHING)                              \
    X(VECTOR_REF, "vector-ref", 2, has_slot(a, KIND_VECTOR, b) ? slot(a, b / 2) : NOTHING)         \
    X(VECTOR_SET, "vector-set!", 3, EFFECT_IF(has_slot(a, KIND_VECTOR, b), set_slot(a, b / 2, c))) \
    X(RECORD_REF, "%record-ref", 3,                                                                \
      has_slot(a, KIND_RECORD, c) && is_record(a, b) ? slot(a, c / 2) : NOTHING)

#define EFFECT_IF(condition, effect) ((condition) ? ((effect), UNSPECIFIED) : NOTHING)
#define ARITHMETIC(exactly, sign)                                                                  \
    (ELDER_LIKELY(is_fixnum(a & b)) ? exactly(a, b)                                                \
     : are_flonums(a, b)            ? try_make_flonum(double_of(a) sign double_of(b))              \
                                    : NOTHING)
#define COMPARISON(sign)                                                                           \
    (ELDER_LIKELY(is_fixnum(a & b)) ? boolean((intptr_t)a sign(intptr_t) b)                        \
     : are_flonums(a, b)            ? boolean(double_of(a) sign double_of(b))                      \
                                    : NOTHING)
#define DIVISION(sign)                                                                             \
    (is_fixnum(a & b) && integer_of(b) > 0 ? fixnum(integer_of(a) sign integer_of(b)) : NOTHING)

INLINE value try_car(value x)
{
    return ELDER_LIKELY(is_pair(x)) ? car(x) : NOTHING;
}

INLINE value try_cdr(value x)
{
    return ELDER_LIKELY(is_pair(x)) ? cdr(x) : NOTHING;
}

INLINE bool are_flonums(value a, value b)
{
    return is(a, KIND_FLONUM) && is(b, KIND_FLONUM);
}

INLINE bool is_index(value x, size_t limit)
{
    return is_fixnum(x) && x / 2 < limit;
}

INLINE bool has_slot(value x, enum kind kind, value index)
{
    return ELDER_LIKELY(is(x, kind) && is_index(index, slot_count(x)));
}

INLINE bool is_record(value x, value type)
{
    return is(x, KIND_RECORD) && is_eq(slot(x, 0), type);
}

/* Clang needs minutes to optimize an interpreter that has all of these, and their checks. */
#define FAST_PATH INLINE
#ifdef __clang__
#if __has_feature(address_sanitizer)
#undef FAST_PATH
#define FAST_PATH static __attribute__((noinline, unused))
#endif
#endif

#define DEFINE_FAST_PATH(name, procedure, arity, expression)                                       \
    FAST_PATH value try_##name(value a, value b, value c)                                          \
    {                                                                                              \
        (void)b, (void)c;                                                                          \
        return expression;                                                                         \
    }
OPERATIONS(DEFINE_FAST_PATH)

#endif
