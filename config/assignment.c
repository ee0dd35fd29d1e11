/* What a user has set is a stack of assignments, the latest on top. See assignment.h. */
#include "config/assignment.h"

#include "config/presets/presets.h"
#include "framework/base/os.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

bool assignment_push(struct assignment **top, const char *name, const char *text,
                     struct origin origin, elder_error *error)
{
    struct assignment parsed = {
        .earlier = *top,
        .origin = origin,
        .precedence = *top != nullptr ? (*top)->precedence + 1 : PRECEDENCE_USER,
    };
    if (!key_parse(name, origin, &parsed.key, error) ||
        !value_parse(parsed.key, text, origin, &parsed.value, error))
        return false;

    const size_t source_size = origin.source != nullptr ? strlen(origin.source) + 1 : 0;
    struct assignment *const assignment = os_allocate(1, sizeof *assignment + source_size);
    if (assignment == nullptr)
        return out_of_memory(error);
    *assignment = parsed;
    if (origin.source != nullptr)
        assignment->origin.source = memcpy(assignment + 1, origin.source, source_size);
    *top = assignment;
    return true;
}

void assignment_pop_to(struct assignment **top, const struct assignment *kept)
{
    while (*top != kept) {
        struct assignment *const popped = *top;
        *top = popped->earlier;
        free(popped);
    }
}

static struct assignment built_in(struct key key, const char *text, struct origin origin,
                                  size_t precedence)
{
    struct assignment assignment = {.key = key, .origin = origin, .precedence = precedence};
    const bool valid = value_parse(key, text, origin, &assignment.value, nullptr);
    assert(valid);
    (void)valid;
    return assignment;
}

static struct assignment fallback(struct key key)
{
    return built_in(key, key.setting->fallback, (struct origin){}, PRECEDENCE_DEFAULT);
}

struct assignment assignment_for(const struct assignment *top, struct key key)
{
    for (const struct assignment *given = top; given != nullptr; given = given->earlier) {
        if (key_equal(given->key, key))
            return *given;
        if (key.setting->per_generation && key_is_list(given->key))
            return fallback(key);
    }
    if (key.setting == setting_named("preset"))
        return fallback(key);

    const struct preset *const preset = &presets[assignment_named(top, "preset").value.number];
    const struct phrase name = key_name(key);
    for (const struct preset_line *line = preset->lines; line->key != nullptr; line++) {
        if (names_match(line->key, name.text))
            return built_in(key, line->value, (struct origin){preset->file, line->line},
                            PRECEDENCE_PRESET);
    }
    return fallback(key);
}

struct assignment assignment_named(const struct assignment *top, const char *key)
{
    return assignment_for(top, (struct key){setting_named(key), 0});
}
