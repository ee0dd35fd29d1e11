#include "lab/variant.h"

#include "harness/settings.h"

#include <stdlib.h>
#include <string.h>

struct variant variant_with(const struct variant *variant, const char *setting)
{
    struct variant result = *variant;
    result.settings = (struct texts){};
    for (size_t i = 0; i < variant->settings.count; i++)
        APPEND(&result.settings, variant->settings.items[i]);
    APPEND(&result.settings, setting);
    return result;
}

/* `preset` may be null. It is overridden if the variant names one. */
static elder_config *config_of(const struct variant *variant, const char *preset)
{
    elder_config *const config = new_config();
    if (preset)
        config_assign(config, text("preset=%s", preset));
    if (variant->file)
        config_read(config, variant->file);
    for (size_t i = 0; i < variant->settings.count; i++)
        config_assign(config, variant->settings.items[i]);
    return config;
}

void variant_check(const struct variant *variant)
{
    elder_config_free(config_of(variant, nullptr));
}

static const char *describe(const struct variant *variant, const char *preset)
{
    elder_config *const config = config_of(variant, preset);
    char *const description = elder_config_describe(config, nullptr);
    const char *const result = description ? text("%s", description) : nullptr;
    free(description);
    elder_config_free(config);
    return result;
}

const char *variant_describe(const struct variant *variant)
{
    return describe(variant, nullptr);
}

bool variant_names_preset(const struct variant *variant)
{
    const char *const one = describe(variant, elder_preset_name(0));
    const char *const other = describe(variant, elder_preset_name(1));
    return one && other && strcmp(one, other) == 0;
}

bool variant_needs_access_barriers(const struct variant *variant)
{
    elder_config *const config = config_of(variant, nullptr);
    const bool needs = elder_config_needs_access_barriers(config);
    elder_config_free(config);
    return needs;
}
