/* The table and the presets, as help for a program to show. */
#include "config/presets/presets.h"
#include "config/value.h"

#include <elder/config.h>
#include <pthread.h>

static struct {
    elder_setting entry;
    struct phrase values;
} reference[MAX_SETTINGS];

static void make_reference(void)
{
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++) {
        reference[i].values = value_choices(setting);
        reference[i].entry = (elder_setting){setting->key, reference[i].values.text,
                                             setting->fallback, setting->help};
    }
}

const elder_setting *elder_setting_at(size_t index)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_reference);
    return setting_at(index) != nullptr ? &reference[index].entry : nullptr;
}

const char *elder_preset_name(size_t index)
{
    return index < plain_preset_count ? presets[index].name : nullptr;
}

const char *elder_any_preset_name(size_t index)
{
    return index < preset_count ? presets[index].name : nullptr;
}
