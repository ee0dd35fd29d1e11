/* The one table of settings. The parser, the descriptions and the reference all read it. */
#ifndef ELDER_CONFIG_TABLE_H
#define ELDER_CONFIG_TABLE_H

#include "config/text/number.h"

enum {
    MAX_SETTINGS = 64
};

/* The key of the list; its members' keys go on with ".N.". */
#define GENERATIONS "generations"

/* A setting takes any of its words, or a number if it has a quantity. */
struct setting {
    const char *key;
    /* Its field in struct settings, if any. It receives the number; or, with no quantity, the
       word's index. resolve.c works out what "auto" and its like stand for. */
    size_t offset, width;
    bool per_generation; /* the offset is in struct generation_settings */

    const char *const *words;       /* ended by null */
    const char *(*word_at)(size_t); /* in place of `words`, for those from another table */
    bool boolean;                   /* the first two words are false and true */
    bool any_name;                  /* other words may be registered later */
    bool path;                      /* any other text is a path; the field is a string */

    enum quantity quantity;
    uint64_t least, most;
    bool power_of_two;
    bool share; /* also takes "N%" */

    const char *fallback;
    const char *help;
};

/* Both are null past the last. */
const struct setting *setting_at(size_t index);
const char *setting_word(const struct setting *setting, size_t index);

/* `key` is spelt exactly as in the table. */
const struct setting *setting_named(const char *key);

#endif
