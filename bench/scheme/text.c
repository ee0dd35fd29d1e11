#include "text.h"

#include "list.h"

#include <ctype.h>
#include <string.h>
#include <wctype.h>

static size_t encoded_length(wchar_t point)
{
    return 1U + (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
}

size_t utf8_encode(wchar_t point, uint8_t bytes[UTF8_LONGEST])
{
    static const uint8_t leads[] = {0, 0, 0xc0, 0xe0, 0xf0};
    const size_t length = encoded_length(point);
    for (size_t i = length - 1; i > 0; i--, point >>= 6)
        bytes[i] = (uint8_t)(0x80 | (point & 0x3f));
    bytes[0] = (uint8_t)(leads[length] | point);
    return length;
}

size_t utf8_length(uint8_t lead)
{
    return 1U + (lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
}

wchar_t utf8_decode(const uint8_t *bytes, size_t *position, size_t end)
{
    enum {
        REPLACEMENT = 0xfffd
    };
    const size_t start = (*position)++, length = utf8_length(bytes[start]);
    if (bytes[start] < 0x80)
        return bytes[start];
    wchar_t point = bytes[start] & 0xff >> length;
    for (size_t i = start + 1; i < start + length; i++) {
        if (i == end || (bytes[i] & 0xc0) != 0x80)
            return REPLACEMENT;
        point = point << 6 | (bytes[i] & 0x3f);
    }
    if (!is_code_point(point) || encoded_length(point) != length)
        return REPLACEMENT;
    *position = start + length;
    return point;
}

/* These two return the length of the result; with no destination, they only measure it. */
static size_t decode(const uint8_t *bytes, struct range range, wchar_t *points)
{
    size_t count = 0;
    for (; range.start < range.end; count++) {
        const wchar_t point = utf8_decode(bytes, &range.start, range.end);
        if (points != nullptr)
            points[count] = point;
    }
    return count;
}

static size_t encode(const wchar_t *points, struct range range, uint8_t *bytes)
{
    size_t count = 0;
    for (size_t i = range.start; i < range.end; i++)
        count +=
            bytes != nullptr ? utf8_encode(points[i], bytes + count) : encoded_length(points[i]);
    return count;
}

static value make_string(size_t length)
{
    return allocate(KIND_STRING, 0, length * sizeof(wchar_t));
}

value string_from_c(const char *text)
{
    const struct range range = {0, strlen(text)};
    const value string = make_string(decode((const uint8_t *)text, range, nullptr));
    decode((const uint8_t *)text, range, points_of(string));
    return string;
}

value string_from_points(const wchar_t *points, size_t count)
{
    const value string = make_string(count);
    wmemcpy(points_of(string), points, count);
    return string;
}

value list_of_strings(char *const texts[])
{
    const struct mark mark = take_mark();
    handle reversed = hold(NIL);
    for (; *texts != nullptr; texts++)
        push(reversed, string_from_c(*texts));
    return release(mark, reverse_onto(*reversed, NIL));
}

char *string_to_c(value string)
{
    const struct range range = {0, string_length(expect(string, KIND_STRING))};
    if (wmemchr(points_of(string), 0, range.end) != nullptr)
        fail(string, "contains a null character");
    uint8_t *const bytes = scratch(range.end * UTF8_LONGEST + 1);
    encode(points_of(string), range, bytes);
    return (char *)bytes;
}

size_t hash_string(value string)
{
    size_t hash = 0xcbf29ce484222325; /* FNV-1a */
    for (size_t i = 0, length = string_length(string); i < length; i++)
        hash = (hash ^ (size_t)points_of(string)[i]) * 0x100000001b3;
    return hash ^ hash >> 32;
}

enum order compare_strings(value a, value b)
{
    const size_t a_length = string_length(expect(a, KIND_STRING));
    const size_t b_length = string_length(expect(b, KIND_STRING));
    const int order =
        wmemcmp(points_of(a), points_of(b), a_length < b_length ? a_length : b_length);
    return order != 0 ? ORDER(order, 0) : ORDER(a_length, b_length);
}

static enum order compare_characters(value a, value b)
{
    const wchar_t left = expect_character(a), right = expect_character(b);
    return ORDER(left, right);
}

static wint_t fold_case(wchar_t point)
{
    return point < 0x80 ? (wint_t)tolower(point) : towlower(towupper((wint_t)point));
}

static enum order compare_folded(value a, value b)
{
    const wint_t left = fold_case(expect_character(a)), right = fold_case(expect_character(b));
    return ORDER(left, right);
}

static enum order compare_folded_strings(value a, value b)
{
    const size_t a_length = string_length(expect(a, KIND_STRING));
    const size_t b_length = string_length(expect(b, KIND_STRING));
    enum order order = EQUAL;
    for (size_t i = 0; i < a_length && i < b_length && order == EQUAL; i++)
        order = compare_folded(character(points_of(a)[i]), character(points_of(b)[i]));
    return order != EQUAL ? order : ORDER(a_length, b_length);
}

static value order_folded_strings(struct call call)
{
    return compare_all(call, compare_folded_strings);
}

static value order_folded_characters(struct call call)
{
    return compare_all(call, compare_folded);
}

static value order_strings(struct call call)
{
    return compare_all(call, compare_strings);
}

static value order_characters(struct call call)
{
    return compare_all(call, compare_characters);
}

static value utf8_to_string(struct call call)
{
    const value *const bytes = &call.arguments[0];
    const struct range range = expect_range(call, 1, byte_count(expect(*bytes, KIND_BYTEVECTOR)));
    const value string = make_string(decode(bytes_of(*bytes), range, nullptr));
    decode(bytes_of(*bytes), range, points_of(string));
    return string;
}

static value string_to_utf8(struct call call)
{
    const value *const string = &call.arguments[0];
    const struct range range = expect_range(call, 1, string_length(expect(*string, KIND_STRING)));
    const value bytes = allocate(KIND_BYTEVECTOR, 0, encode(points_of(*string), range, nullptr));
    encode(points_of(*string), range, bytes_of(bytes));
    return bytes;
}

static value character_to_integer(struct call call)
{
    return fixnum(expect_character(call.arguments[0]));
}

static value integer_to_character(struct call call)
{
    const intptr_t point = (intptr_t)expect_below(call.arguments[0], SIZE_MAX);
    if (!is_code_point(point))
        fail(call.arguments[0], "not a Unicode scalar value");
    return character((wchar_t)point);
}

static value change_case(struct call call)
{
    const wint_t point = (wint_t)expect_character(call.arguments[0]);
    return character((wchar_t)(call.variant ? towupper(point) : towlower(point)));
}

static value classify(struct call call)
{
    static int (*const classes[])(wint_t) = {iswalpha, iswdigit, iswspace, iswupper, iswlower};
    return boolean(classes[call.variant]((wint_t)expect_character(call.arguments[0])));
}

static value string_hash(struct call call)
{
    return fixnum((intptr_t)hash_string(expect(call.arguments[0], KIND_STRING)) & FIXNUM_MAX);
}

const struct primitive text_primitives[] = {
    COMPARISONS("string", "?", order_strings),
    COMPARISONS("char", "?", order_characters),
    COMPARISONS("string-ci", "?", order_folded_strings),
    COMPARISONS("char-ci", "?", order_folded_characters),
    {"utf8->string", utf8_to_string, 1, 3, 0},
    {"string->utf8", string_to_utf8, 1, 3, 0},
    {"char->integer", character_to_integer, 1, 1, 0},
    {"integer->char", integer_to_character, 1, 1, 0},
    {"char-upcase", change_case, 1, 1, true},
    {"char-downcase", change_case, 1, 1, false},
    {"char-alphabetic?", classify, 1, 1, 0},
    {"char-numeric?", classify, 1, 1, 1},
    {"char-whitespace?", classify, 1, 1, 2},
    {"char-upper-case?", classify, 1, 1, 3},
    {"char-lower-case?", classify, 1, 1, 4},
    {"string-hash", string_hash, 1, 1, 0},
    {0},
};
