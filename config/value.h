/* A setting's value as it was given: "auto" and percentages are not yet worked out. */
#ifndef ELDER_CONFIG_VALUE_H
#define ELDER_CONFIG_VALUE_H

#include "config/key.h"
#include "framework/base/settings.h"

enum {
    MAX_NAME = 63
};

enum form {
    FORM_WORD,   /* `number` is its index */
    FORM_NAME,   /* a word that the setting does not know yet, or a path */
    FORM_NUMBER, /* of the setting's quantity */
    FORM_SHARE,  /* a fraction of some other size */
};

struct value {
    enum form form;
    uint64_t number;
    char word[PATH_SIZE]; /* empty for a number or a share */
};

bool value_parse(struct key key, const char *text, struct origin origin, struct value *value,
                 elder_error *error);
/* Parses to the same value. */
struct phrase value_text(const struct setting *setting, const struct value *value);
/* What the setting takes, in words. */
struct phrase value_choices(const struct setting *setting);

/* For a key that has a field. A share, or a word in place of a number, is stored as 0. */
void value_store(struct key key, const struct value *value, struct settings *settings);
struct value value_load(struct key key, const struct settings *settings);

/* Letters, digits, '-', '_' and '.', up to MAX_NAME of them. */
bool is_valid_name(const char *name);

#endif
