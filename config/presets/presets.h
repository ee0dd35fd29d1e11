/* The files in presets/, which presets.awk flattens into C when the library is built. A heap that
   reads no file of its own therefore never calls libconfig. */
#ifndef ELDER_CONFIG_PRESETS_PRESETS_H
#define ELDER_CONFIG_PRESETS_PRESETS_H

#include <elder/types.h>

struct preset_line {
    const char *key, *value;
    unsigned line;
};

struct preset {
    const char *name, *file;
    const struct preset_line *lines; /* ended by a null key */
};

extern const struct preset presets[];
extern const size_t preset_count;
extern const size_t plain_preset_count; /* the first ones, which need no access barriers */

#endif
