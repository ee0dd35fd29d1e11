/* Keys: from what a user wrote to a row of the table. */
#ifndef ELDER_CONFIG_KEY_H
#define ELDER_CONFIG_KEY_H

#include "config/table.h"
#include "config/text/origin.h"

struct key {
    const struct setting *setting;
    size_t generation; /* 0 unless the setting is per generation */
};

bool key_parse(const char *name, struct origin origin, struct key *key, elder_error *error);
/* Accepts the name of a group of keys, such as "heap" or "generations.0". */
bool key_check_group(const char *name, struct origin origin, elder_error *error);

struct phrase key_name(struct key key);
/* All before the last dot, or nothing. */
struct phrase key_group(const struct setting *setting);
/* All after it. */
const char *key_member(const struct setting *setting);

static inline bool key_equal(struct key a, struct key b)
{
    return a.setting == b.setting && a.generation == b.generation;
}

static inline bool key_is_list(struct key key)
{
    return names_match(key.setting->key, GENERATIONS);
}

#endif
