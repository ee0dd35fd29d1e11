/* Arithmetic. An exact result that is no fixnum becomes a flonum. */
#ifndef SCHEME_NUMBER_H
#define SCHEME_NUMBER_H

#include "value.h"

#include <stdckdint.h>

/* On two fixnums, without removing their tags; NOTHING if the result is no fixnum. */

INLINE value fixnum_add(value a, value b)
{
    intptr_t sum;
    return ckd_add(&sum, (intptr_t)a, (intptr_t)b - 1) ? NOTHING : (value)sum;
}

INLINE value fixnum_subtract(value a, value b)
{
    intptr_t difference;
    return ckd_sub(&difference, (intptr_t)a, (intptr_t)b - 1) ? NOTHING : (value)difference;
}

INLINE value fixnum_multiply(value a, value b)
{
    intptr_t product;
    return ckd_mul(&product, integer_of(a), (intptr_t)b - 1) ? NOTHING : (value)product + 1;
}

INLINE value fixnum_divide(value a, value b)
{
    if (b == fixnum(0) || integer_of(a) % integer_of(b) != 0)
        return NOTHING;
    const intptr_t quotient = integer_of(a) / integer_of(b);
    return quotient > FIXNUM_MAX ? NOTHING : fixnum(quotient);
}

#endif
