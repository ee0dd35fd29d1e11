/* From what a user wrote to a row of the table. See key.h. */
#include "config/key.h"

#include "framework/base/bits.h"

#include <elder/policy.h>
#include <string.h>

const char *key_member(const struct setting *setting)
{
    const char *const dot = strrchr(setting->key, '.');
    return dot != nullptr ? dot + 1 : setting->key;
}

static struct phrase without_member(struct phrase name)
{
    char *const dot = strrchr(name.text, '.');
    *(dot != nullptr ? dot : name.text) = '\0';
    return name;
}

struct phrase key_name(struct key key)
{
    struct phrase name;
    struct writer writer = WRITER(name.text);
    if (key.setting->per_generation)
        write_text(&writer, GENERATIONS ".%zu.%s", key.generation, key_member(key.setting));
    else
        write_text(&writer, "%s", key.setting->key);
    return name;
}

struct phrase key_group(const struct setting *setting)
{
    return without_member(key_name((struct key){setting, 0}));
}

/* The number after the first dot, as in "generations.2.size"; or 0. */
static size_t generation_in(const char *name)
{
    const char *const dot = strchr(name, '.');
    size_t generation = 0;
    for (const char *at = dot != nullptr ? dot + 1 : ""; is_digit(*at); at++)
        generation = min_size(generation * 10 + digit_value(*at), ELDER_MAX_GENERATIONS);
    return generation;
}

enum match {
    MATCH_NOTHING,
    MATCH_KEY,
    MATCH_GROUP,
};

/* `key` receives the key of that name, the first key of that group, or the nearest key. */
static enum match search(const char *name, struct key *key)
{
    struct nearest nearest = {.wrong = name};
    const size_t generation = generation_in(name);
    const struct setting *setting;
    *key = (struct key){setting_at(0), 0};
    for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++) {
        const struct key candidate = {setting, setting->per_generation ? generation : 0};
        const struct phrase full = key_name(candidate), group = without_member(full);
        const bool grouped = group.text[0] != '\0';
        if (names_match(name, full.text) || (grouped && names_match(name, group.text))) {
            *key = candidate;
            return names_match(name, full.text) ? MATCH_KEY : MATCH_GROUP;
        }
        nearest_consider(&nearest, full.text, setting->key);
        nearest_consider(&nearest, key_member(setting), setting->key);
        if (nearest.name == setting->key)
            *key = candidate;
    }
    return MATCH_NOTHING;
}

bool key_parse(const char *name, struct origin origin, struct key *key, elder_error *error)
{
    const enum match match = search(name, key);
    if (key->generation >= ELDER_MAX_GENERATIONS)
        return refuse(error, origin, "%s: generations are numbered from 0 to %d", quoted(name).text,
                      ELDER_MAX_GENERATIONS - 1);
    if (match == MATCH_GROUP)
        return refuse(error, origin, "%s is a group of keys, such as %s, and takes no value", name,
                      key_name(*key).text);
    return match == MATCH_KEY || refuse(error, origin, "unknown key %s; did you mean %s?",
                                        quoted(name).text, key_name(*key).text);
}

bool key_check_group(const char *name, struct origin origin, elder_error *error)
{
    struct key key;
    const enum match match = search(name, &key);
    if (match == MATCH_GROUP)
        return true;
    if (match == MATCH_KEY)
        return refuse(error, origin, "%s takes %s, not a group", key.setting->key,
                      key_is_list(key) ? "a list, ( { ... }, { ... } )" : "one value");
    struct nearest nearest = {.wrong = name};
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++) {
        if (key_member(setting) != setting->key)
            nearest_consider(&nearest, key_group(setting).text, setting->key);
    }
    return refuse(error, origin, "unknown group %s; did you mean %s?", quoted(name).text,
                  key_group(setting_named(nearest.name)).text);
}
