#include "options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *next_option(const char *option)
{
    option += strcspn(option, ",");
    return option + strspn(option, ",");
}

/* What follows the prefix in the first option where one of `ends`, or nothing, follows it. */
static const char *after(const char *options, const char *prefix, const char *ends)
{
    const size_t length = strlen(prefix);
    for (const char *option = options; *option != '\0'; option = next_option(option)) {
        if (strncmp(option, prefix, length) == 0 && strchr(ends, option[length]) != nullptr)
            return option + length;
    }
    return nullptr;
}

bool options_apply(elder_config *config, const char *options, elder_error *error)
{
    for (const char *option = options; *option != '\0'; option = next_option(option)) {
        char key[128] = "", value[128] = "";
        if (sscanf(option, "%127[^=,]=%127[^,]", key, value) > 0 && strncmp(key, "test.", 5) != 0 &&
            !elder_config_set(config, key, value, error))
            return false;
    }
    return true;
}

bool options_have(const char *options, const char *option)
{
    return after(options, option, ",") != nullptr;
}

bool options_set(const char *options, const char *key)
{
    return after(options, key, "=") != nullptr;
}

size_t options_number(const char *options, const char *key, size_t fallback)
{
    const char *const rest = after(options, key, "=");
    return rest != nullptr && *rest == '=' ? strtoull(rest + 1, nullptr, 0) : fallback;
}
