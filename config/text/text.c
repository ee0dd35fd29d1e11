/* Small jobs on strings, none of which depends on the locale. See text.h. */
#include "config/text/text.h"

#include "framework/base/bits.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_QUOTED = 72
};

void write_text(struct writer *writer, const char *format, ...)
{
    const size_t room = excess(writer->capacity, writer->length);
    va_list arguments;
    va_start(arguments, format);
    const int length =
        vsnprintf(room != 0 ? writer->data + writer->length : nullptr, room, format, arguments);
    va_end(arguments);
    if (length > 0)
        writer->length += (size_t)length;
}

struct phrase quoted(const char *text)
{
    struct phrase phrase;
    struct writer writer = WRITER(phrase.text);
    write_text(&writer, "\"");
    for (; *text != '\0' && writer.length < MAX_QUOTED; text++) {
        const unsigned char byte = (unsigned char)*text;
        if (byte >= ' ' && byte <= '~')
            write_text(&writer, "%c", byte);
        else
            write_text(&writer, "\\x%02X", byte);
    }
    write_text(&writer, "%s\"", *text != '\0' ? "..." : "");
    return phrase;
}

static int fold(char c)
{
    if (c >= 'A' && c <= 'Z')
        return c - 'A' + 'a';
    return c == '_' ? '-' : c;
}

unsigned digit_value(char c)
{
    if (is_digit(c))
        return (unsigned)(c - '0');
    return fold(c) >= 'a' && fold(c) <= 'f' ? (unsigned)(fold(c) - 'a' + 10) : 16;
}

size_t prefix_length(const char *text, const char *prefix)
{
    const size_t length = strlen(prefix);
    return strncmp(text, prefix, length) == 0 ? length : 0;
}

static size_t blank_length(const char *text)
{
    /* No-break, thin, zero-width, narrow and ideographic spaces, and the byte-order mark. */
    static const char *const wide[] = {"\u00A0", "\u2009", "\u200B", "\u202F", "\u3000", "\uFEFF"};
    if ((unsigned char)*text < 0x80)
        return *text == ' ' || *text == '\t' || *text == '\f' || *text == '\v';
    size_t length = 0;
    for (size_t i = 0; length == 0 && i < sizeof wide / sizeof *wide; i++)
        length = prefix_length(text, wide[i]);
    return length;
}

const char *skip_blanks(const char *text)
{
    for (size_t length; (length = blank_length(text)) != 0;)
        text += length;
    return text;
}

bool trim(const char *start, const char *end, struct phrase *trimmed)
{
    const char *first = nullptr, *last = nullptr;
    for (const char *at = skip_blanks(start); at < end; at = skip_blanks(at + 1)) {
        if (*at == '\n' || *at == '\r')
            continue;
        first = first != nullptr ? first : at;
        last = at;
    }
    const size_t length = first != nullptr ? (size_t)(last - first) + 1 : 0;
    const size_t kept = min_size(length, sizeof trimmed->text - 1);
    memcpy(trimmed->text, first != nullptr ? first : start, kept);
    trimmed->text[kept] = '\0';
    return kept == length;
}

bool names_match(const char *a, const char *b)
{
    for (; fold(*a) == fold(*b); a++, b++) {
        if (*a == '\0')
            return true;
    }
    return false;
}

/* Levenshtein's distance, one row at a time. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t row[PHRASE_SIZE + 1];
    const size_t length = strnlen(b, PHRASE_SIZE);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *a != '\0'; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            const size_t replaced = diagonal + (fold(*a) != fold(b[j - 1]));
            diagonal = row[j];
            row[j] = min_size(replaced, min_size(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

void nearest_consider(struct nearest *nearest, const char *spelling, const char *name)
{
    /* An abbreviation is nearer than its missing letters would make it. */
    const bool abbreviated = strlen(nearest->wrong) >= 3 && prefix_length(spelling, nearest->wrong);
    const size_t distance = abbreviated ? 1 : edit_distance(nearest->wrong, spelling);
    if (nearest->name == nullptr || distance < nearest->distance) {
        nearest->name = name;
        nearest->distance = distance;
    }
}
