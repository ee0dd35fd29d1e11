#include "numeral.h"

#include "number.h"
#include "text.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wctype.h>

static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyz";

/* A number being read. */
struct numeral {
    value exact; /* a fixnum, or NOTHING */
    double inexact;
};

/* False if there is no digit at the cursor. */
static bool parse_digits(const wchar_t **cursor, int radix, int sign, struct numeral *numeral)
{
    const wchar_t *const start = *cursor;
    long double sum = 0;
    numeral->exact = fixnum(0);
    for (const char *digit;
         **cursor < 0x80 &&
         (digit = memchr(digits, (int)towlower((wint_t)(**cursor)), (size_t)radix));
         ++*cursor) {
        sum = sum * radix + (int)(digit - digits);
        if (numeral->exact != NOTHING)
            numeral->exact = fixnum_multiply(numeral->exact, fixnum(radix));
        if (numeral->exact != NOTHING)
            numeral->exact = fixnum_add(numeral->exact, fixnum(sign * (digit - digits)));
    }
    numeral->inexact = (double)(sign * sum);
    return *cursor != start;
}

/* R5RS has four exponent markers beside e, for precisions that are all the same here. */
static bool parse_decimal(const wchar_t *text, struct numeral *numeral)
{
    const size_t marker = wcsspn(text, L"0123456789+-."), length = wcslen(text);
    if (marker == 0 || text[wcsspn(text, L"0123456789+-.esfdlESFDL")] != 0)
        return false;
    const struct mark mark = take_mark();
    wchar_t *const copy = wcscpy(scratch((length + 1) * sizeof *text), text), *end;
    if (marker < length)
        copy[marker] = 'e';
    *numeral = (struct numeral){NOTHING, wcstod(copy, &end)};
    const bool whole = *end == 0;
    release(mark, NOTHING);
    return whole;
}

static bool parse_real(const wchar_t *text, int radix, struct numeral *numeral)
{
    const int sign = *text == '-' ? -1 : 1;
    const wchar_t *cursor = text + (*text == '-' || *text == '+');
    if (cursor != text &&
        (wcscasecmp(cursor, L"inf.0") == 0 || wcscasecmp(cursor, L"nan.0") == 0)) {
        *numeral = (struct numeral){NOTHING, wcstod(text, nullptr)};
        return true;
    }
    const bool has_digits = parse_digits(&cursor, radix, sign, numeral);
    if (has_digits && *cursor == '/') {
        struct numeral divisor;
        cursor++;
        if (!parse_digits(&cursor, radix, 1, &divisor) || divisor.inexact == 0)
            return false;
        const bool exact = is_fixnum(numeral->exact & divisor.exact);
        numeral->exact = exact ? fixnum_divide(numeral->exact, divisor.exact) : NOTHING;
        numeral->inexact /= divisor.inexact;
        return *cursor == 0;
    }
    if (has_digits && *cursor == 0 && (numeral->exact != NOTHING || radix != 10))
        return true;
    return radix == 10 && parse_decimal(text, numeral);
}

value parse_number(const wchar_t *text, int radix)
{
    static const wchar_t prefixes[] = L"bodxei";
    static const int radixes[] = {2, 8, 10, 16};
    wchar_t exactness = 0;
    for (; text[0] == '#' && text[1] != 0; text += 2) {
        const wchar_t *const prefix = wcschr(prefixes, (wchar_t)towlower((wint_t)text[1]));
        if (prefix == nullptr)
            return FALSE;
        if (*prefix == 'e' || *prefix == 'i')
            exactness = *prefix;
        else
            radix = radixes[prefix - prefixes];
    }
    struct numeral numeral;
    if (!parse_real(text, radix, &numeral))
        return FALSE;
    if (numeral.exact != NOTHING && exactness != 'i')
        return numeral.exact;
    /* Beyond 2^53 the double may not be the number that was written. */
    if (exactness == 'e' && numeral.inexact == floor(numeral.inexact) &&
        fabs(numeral.inexact) < 0x1p53)
        return fixnum((intptr_t)numeral.inexact);
    return make_flonum(numeral.inexact);
}

enum {
    NUMERAL_SIZE = 72
};

static const char *format_fixnum(intptr_t integer, int radix, char text[NUMERAL_SIZE])
{
    char *start = text + NUMERAL_SIZE;
    *--start = 0;
    intptr_t rest = labs(integer);
    do
        *--start = digits[rest % radix];
    while ((rest /= radix) != 0);
    if (integer < 0)
        *--start = '-';
    return start;
}

/* With the fewest digits that read back as the same number. */
static const char *format_flonum(double number, char text[NUMERAL_SIZE])
{
    if (isnan(number))
        return "+nan.0";
    if (isinf(number))
        return number < 0 ? "-inf.0" : "+inf.0";
    int precision = isnormal(number) ? DBL_DIG - 1 : 0;
    do
        snprintf(text, NUMERAL_SIZE, "%.*e", precision++, number);
    while (strtod(text, nullptr) != number);
    char *end = strchr(text, 'e');
    const int exponent = (int)strtol(end + 1, nullptr, 10);
    for (; precision > 1 && end[-1] == '0'; precision--)
        end--;
    if (exponent < -7 || exponent >= (precision == 1 ? 7 : 21))
        snprintf(end - (end[-1] == '.'), sizeof "e-324", "e%d", exponent);
    else
        snprintf(text, NUMERAL_SIZE, "%.*f",
                 precision > exponent + 1 ? precision - exponent - 1 : 1, number);
    return text;
}

static int radix_argument(struct call call)
{
    const size_t radix = call.count > 1 ? expect_below(call.arguments[1], sizeof digits) : 10;
    if (radix < 2)
        fail(call.arguments[1], "out of range");
    return (int)radix;
}

static value number_to_string(struct call call)
{
    char text[NUMERAL_SIZE];
    const value x = call.arguments[0];
    if (is_fixnum(x))
        return string_from_c(format_fixnum(integer_of(x), radix_argument(call), text));
    if (!is(x, KIND_FLONUM))
        fail(x, "not a number");
    if (radix_argument(call) != 10)
        fail(x, "only radix 10 can show an inexact number");
    return string_from_c(format_flonum(double_of(x), text));
}

static value string_to_number(struct call call)
{
    const struct mark mark = take_mark();
    const size_t length = string_length(expect(call.arguments[0], KIND_STRING));
    const wchar_t *const text =
        wmemcpy(scratch((length + 1) * sizeof *text), points_of(call.arguments[0]), length);
    return release(mark, wcslen(text) == length ? parse_number(text, radix_argument(call)) : FALSE);
}

const struct primitive numeral_primitives[] = {
    {"number->string", number_to_string, 1, 2, 0},
    {"string->number", string_to_number, 1, 2, 0},
    {0},
};
