/* Numbers with units, in exact integer arithmetic. See number.h. */
#include "config/text/number.h"

#include <inttypes.h>

__extension__ typedef unsigned __int128 wide;

enum {
    MAX_EXPONENT = 1000
};

struct unit {
    enum quantity quantity;
    uint64_t scale;
    const char *spellings[6]; /* the first is the one printed */
};

/* The largest of each quantity first. L and LL are libconfig's marks of a 64-bit integer. */
static const struct unit units[] = {
    {QUANTITY_COUNT, 1, {"", "L", "LL"}},
    {QUANTITY_SIZE, (uint64_t)1 << 40, {"T", "TB", "TiB", "Ti"}},
    {QUANTITY_SIZE, 1 << 30, {"G", "GB", "GiB", "Gi"}},
    {QUANTITY_SIZE, 1 << 20, {"M", "MB", "MiB", "Mi"}},
    {QUANTITY_SIZE, 1 << 10, {"K", "KB", "KiB", "Ki"}},
    {QUANTITY_SIZE, 1, {"", "L", "LL", "B", "bytes"}},
    {QUANTITY_DURATION, 1000000000, {"s", "sec"}},
    {QUANTITY_DURATION, 1000000, {"ms", "msec"}},
    {QUANTITY_DURATION, 1000, {"us", "usec", "\u00B5s", "\u03BCs"}},
    {QUANTITY_DURATION, 1, {"ns", "nsec"}},
    {QUANTITY_FRACTION, WHOLE, {""}},
    {QUANTITY_FRACTION, PERCENT, {"%"}},
};
#define UNITS_END (units + sizeof units / sizeof *units)

/* digits * base^exponent, and a little more if `inexact`. */
struct numeral {
    wide digits;
    unsigned base;
    int exponent;
    bool inexact;
};

/* False if there are none. Digits beyond the first 64 bits only move the exponent. */
static bool read_digits(const char **text, struct numeral *numeral, bool after_point)
{
    const char *const start = *text;
    for (unsigned digit; (digit = digit_value(**text)) < numeral->base; ++*text) {
        if (numeral->digits <= UINT64_MAX) {
            numeral->digits = numeral->digits * numeral->base + digit;
            numeral->exponent -= after_point;
        } else {
            numeral->inexact |= digit != 0;
            numeral->exponent += !after_point;
        }
    }
    return *text != start;
}

/* True for a minus. */
static bool read_sign(const char **text)
{
    const char sign = **text;
    *text += sign == '+' || sign == '-';
    return sign == '-';
}

static bool read_exponent(const char **text, struct numeral *numeral)
{
    const bool negative = read_sign(text);
    struct numeral power = {.base = 10};
    if (!read_digits(text, &power, false))
        return false;
    const int magnitude = power.digits < MAX_EXPONENT ? (int)power.digits : MAX_EXPONENT;
    numeral->exponent += negative ? -magnitude : magnitude;
    return true;
}

static bool read_numeral(const char **text, struct numeral *numeral)
{
    if (prefix_length(*text, "0x") || prefix_length(*text, "0X")) {
        *text += 2;
        *numeral = (struct numeral){.base = 16};
        return read_digits(text, numeral, false);
    }
    *numeral = (struct numeral){.base = 10};
    bool found = read_digits(text, numeral, false);
    if (**text == '.') {
        ++*text;
        found |= read_digits(text, numeral, true);
    }
    if (!found || (**text != 'e' && **text != 'E'))
        return found;
    ++*text;
    return read_exponent(text, numeral);
}

/* 0 if there is no such unit. */
static uint64_t scale_of(enum quantity quantity, const char *spelling)
{
    for (const struct unit *unit = units; unit < UNITS_END; unit++) {
        for (size_t i = 0; unit->quantity == quantity && unit->spellings[i] != nullptr; i++) {
            if (names_match(spelling, unit->spellings[i]))
                return unit->scale;
        }
    }
    return 0;
}

bool number_parse(enum quantity quantity, const char *text, uint64_t *number)
{
    const bool negative = read_sign(&text);
    struct numeral numeral;
    if (quantity == QUANTITY_NONE || !read_numeral(&text, &numeral))
        return false;
    const uint64_t scale = scale_of(quantity, skip_blanks(text));
    if (scale == 0 && (numeral.digits != 0 || *text != '\0')) /* zero needs no unit */
        return false;

    wide amount = numeral.digits * scale;
    for (; numeral.exponent < 0; numeral.exponent++) {
        numeral.inexact |= amount % numeral.base != 0;
        amount /= numeral.base;
    }
    for (; numeral.exponent > 0 && amount < NUMBER_OUT_OF_RANGE; numeral.exponent--)
        amount *= numeral.base;
    amount += numeral.inexact;
    const bool in_range = amount < NUMBER_OUT_OF_RANGE && (!negative || amount == 0);
    *number = in_range ? (uint64_t)amount : NUMBER_OUT_OF_RANGE;
    return !in_range || !numeral.inexact || scale > 1;
}

static void write_percentage(struct writer *writer, uint64_t fraction)
{
    write_text(writer, "%" PRIu64 "%s", fraction / PERCENT, fraction % PERCENT != 0 ? "." : "");
    for (uint64_t place = PERCENT; place > 1 && fraction % place != 0; place /= 10)
        write_text(writer, "%" PRIu64, fraction % place * 10 / place);
    write_text(writer, "%%");
}

struct phrase number_text(enum quantity quantity, uint64_t number)
{
    struct phrase phrase = {"0"};
    struct writer writer = WRITER(phrase.text);
    if (quantity == QUANTITY_FRACTION)
        write_percentage(&writer, number);
    for (const struct unit *unit = units; writer.length == 0 && unit < UNITS_END; unit++) {
        if (unit->quantity == quantity && number >= unit->scale && number % unit->scale == 0)
            write_text(&writer, "%" PRIu64 "%s", number / unit->scale, unit->spellings[0]);
    }
    return phrase;
}

size_t fraction_of(uint64_t fraction, size_t amount)
{
    return (size_t)((wide)amount * fraction / WHOLE);
}
