/* Strings hold code points; outside the heap, text is UTF-8. */
#ifndef SCHEME_TEXT_H
#define SCHEME_TEXT_H

#include "primitive.h"

enum {
    UTF8_LONGEST = 4
};

/* Returns how many bytes it wrote. */
size_t utf8_encode(wchar_t point, uint8_t bytes[UTF8_LONGEST]);
/* How many bytes a sequence that starts so should have. */
size_t utf8_length(uint8_t lead);
/* Advances `*position`, which must be below `end`. A byte that starts no character is U+FFFD. */
wchar_t utf8_decode(const uint8_t *bytes, size_t *position, size_t end);

/* The source of these two must be outside the heap. */
value string_from_c(const char *text);
value string_from_points(const wchar_t *points, size_t count);
/* From an array that ends in null. */
value list_of_strings(char *const texts[]);
/* In scratch memory. */
char *string_to_c(value string);

size_t hash_string(value string);
enum order compare_strings(value a, value b);

#endif
