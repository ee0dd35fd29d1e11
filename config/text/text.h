/* Small jobs on strings, none of which depends on the locale. */
#ifndef ELDER_CONFIG_TEXT_TEXT_H
#define ELDER_CONFIG_TEXT_TEXT_H

#include <elder/types.h>

/* Writes as snprintf does: what does not fit is dropped, and counted in `length`. */
struct writer {
    char *data;
    size_t capacity, length;
};
#define WRITER(array) ((struct writer){(array), sizeof(array), 0})

void write_text(struct writer *writer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A short string that is returned by value, for use as an argument: `quoted(name).text`. */
enum {
    PHRASE_SIZE = 192
};
struct phrase {
    char text[PHRASE_SIZE];
};

/* A user's text, made fit for a message: in quotes, cut short, and with \xNN for each byte that
   is not printable ASCII. */
struct phrase quoted(const char *text);

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* 16 if it is no hexadecimal digit. */
unsigned digit_value(char c);

/* The length of `prefix` if `text` starts with it, or 0. */
size_t prefix_length(const char *text, const char *prefix);

/* Skips white space within a line, including the kinds that arrive by pasting. */
const char *skip_blanks(const char *text);

/* Copies [start, end) without the white space around it. False if that does not fit. */
bool trim(const char *start, const char *end, struct phrase *trimmed);

/* Letter case makes no difference to a name, and nor does '-' against '_'. */
bool names_match(const char *a, const char *b);

/* The search for what a misspelt name meant. Start with `{.wrong = name}`. */
struct nearest {
    const char *wrong;
    const char *name;
    size_t distance;
};

/* Proposes `name`, at the distance between the wrong name and `spelling`. */
void nearest_consider(struct nearest *nearest, const char *spelling, const char *name);

#endif
