/* How Scheme values are laid out in words and in Elder objects.
 *
 *   ...xx1  a fixnum         ...010  a pair, so that pair? reads no memory
 *   ...000  another object   ...100  a constant, a character or a primitive
 *
 * A `value` in a C variable goes stale at the next allocation; heap.h has the remedy. */
#ifndef SCHEME_VALUE_H
#define SCHEME_VALUE_H

#include <elder.h>
#include <math.h>
#include <wchar.h>

typedef elder_value value;

enum {
    TAG_MASK = 7,
    TAG_PAIR = 2,
    TAG_HEADER = 6,
    IMMEDIATE_MASK = 0xff,
    IMMEDIATE_SHIFT = 8,
    TAG_CHARACTER = 0x0c,
    TAG_PRIMITIVE = 0x14,
};

static constexpr value NOTHING = 0; /* what new slots hold; programs never see it */
static constexpr value FALSE = 0x004;
static constexpr value TRUE = 0x104;
static constexpr value NIL = 0x204;
static constexpr value UNSPECIFIED = 0x304;
static constexpr value END_OF_FILE = 0x404;

static constexpr intptr_t FIXNUM_MAX = INTPTR_MAX / 2;
static constexpr intptr_t FIXNUM_MIN = INTPTR_MIN / 2;

enum kind {
    KIND_PAIR,          /* car, cdr */
    KIND_FLONUM,        /* raw: a double */
    KIND_STRING,        /* raw: wchar_t code points */
    KIND_BYTEVECTOR,    /* raw */
    KIND_VECTOR,        /* the elements */
    KIND_RECORD,        /* the type, then the fields */
    KIND_SYMBOL,        /* symbol.h */
    KIND_GLOBAL,        /* symbol.h */
    KIND_CLOSURE,       /* the code, then the free variables */
    KIND_CODE,          /* bytecode.h */
    KIND_BOX,           /* a variable that is assigned, or a datum label */
    KIND_FRAME,         /* stack.c */
    KIND_PORT,          /* port.h */
    KIND_EPHEMERON,     /* Elder's own */
    KIND_MACRO,         /* syntax_rules.c */
    KIND_ALIAS,         /* syntax.h */
    KIND_SYNTAX_PAIR,   /* syntax.h */
    KIND_SYNTAX_VECTOR, /* syntax.h */
};

/* There is one thread. */
extern elder_mutator *mutator;

#define INLINE static inline __attribute__((always_inline, unused))

/* ---- Immediates ---- */

INLINE value boolean(bool truth)
{
    return truth ? TRUE : FALSE;
}

INLINE bool is_fixnum(value x)
{
    return x & 1;
}

INLINE value fixnum(intptr_t integer)
{
    return (value)integer << 1 | 1;
}

INLINE intptr_t integer_of(value x)
{
    return (intptr_t)x >> 1;
}

INLINE bool is_character(value x)
{
    return (x & IMMEDIATE_MASK) == TAG_CHARACTER;
}

INLINE value character(wchar_t point)
{
    return (value)point << IMMEDIATE_SHIFT | TAG_CHARACTER;
}

INLINE wchar_t point_of(value x)
{
    return (wchar_t)(x >> IMMEDIATE_SHIFT);
}

INLINE bool is_code_point(intptr_t n)
{
    return n >= 0 && n <= 0x10ffff && (n < 0xd800 || n > 0xdfff);
}

INLINE bool is_primitive(value x)
{
    return (x & IMMEDIATE_MASK) == TAG_PRIMITIVE;
}

/* ---- Objects ---- */

INLINE value tag(elder_object *object, enum kind kind)
{
    return (value)object + (kind == KIND_PAIR || kind == KIND_SYNTAX_PAIR ? TAG_PAIR : 0);
}

INLINE bool is_reference(value x)
{
    return (x & TAG_MASK & ~(value)TAG_PAIR) == 0;
}

INLINE elder_object *object_of(value x)
{
    return (elder_object *)(x & ~(value)TAG_MASK);
}

/* From here to the pairs, `x` is never a pair, so it has no tag to remove. */
INLINE bool is(value x, enum kind kind)
{
    return (x & TAG_MASK) == 0 && elder_kind((elder_object *)x) == kind;
}

INLINE value slot(value x, size_t index)
{
    return elder_load(mutator, (elder_object *)x, index);
}

INLINE void set_slot(value x, size_t index, value content)
{
    elder_store(mutator, (elder_object *)x, index, content);
}

INLINE size_t slot_count(value x)
{
    return elder_slot_count((elder_object *)x);
}

INLINE size_t byte_count(value x)
{
    return elder_byte_count((elder_object *)x);
}

INLINE uint8_t *bytes_of(value x)
{
    return elder_data((elder_object *)x);
}

INLINE wchar_t *points_of(value x)
{
    return elder_data((elder_object *)x);
}

INLINE size_t string_length(value x)
{
    return byte_count(x) / sizeof(wchar_t);
}

INLINE double double_of(value x)
{
    return *(const double *)elder_data((elder_object *)x);
}

INLINE bool is_eq(value a, value b)
{
    return elder_same(mutator, a, b);
}

/* As in R5RS, 0.0 and -0.0 are the same. */
INLINE bool is_eqv(value a, value b)
{
    return is_eq(a, b) ||
           (is(b, KIND_FLONUM) && is(a, KIND_FLONUM) &&
            (double_of(a) == double_of(b) || (isnan(double_of(a)) && isnan(double_of(b)))));
}

/* ---- Pairs ---- */

INLINE bool is_pair(value x)
{
    return (x & TAG_MASK) == TAG_PAIR;
}

INLINE value car(value pair)
{
    return slot(pair - TAG_PAIR, 0);
}

INLINE value cdr(value pair)
{
    return slot(pair - TAG_PAIR, 1);
}

INLINE void set_car(value pair, value content)
{
    set_slot(pair - TAG_PAIR, 0, content);
}

INLINE void set_cdr(value pair, value content)
{
    set_slot(pair - TAG_PAIR, 1, content);
}

#endif
