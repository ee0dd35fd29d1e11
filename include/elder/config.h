/* Choosing a collector. docs/configuration.md lists the keys. */
#ifndef ELDER_CONFIG_H
#define ELDER_CONFIG_H

#include <elder/types.h>

/* NULL if memory ran out. */
ELDER_API elder_config *elder_config_new(void);
ELDER_API void elder_config_free(elder_config *config);

/* A call that fails leaves the config as it was. */
ELDER_API bool elder_config_read(elder_config *config, const char *path, elder_error *error);
ELDER_API bool elder_config_set(elder_config *config, const char *key, const char *value,
                                elder_error *error);

/* The effective configuration as the text of a valid file, for the caller to free(); or NULL if
   its settings contradict each other. The environment is not consulted. */
ELDER_API char *elder_config_describe(const elder_config *config, elder_error *error);

/* These two are false for a config that cannot be described. */

/* Fills in the warning of that number, from 0, or returns false past the last. Each names a key
   that has been set, and has no effect beside the other settings. */
ELDER_API bool elder_config_warning(const elder_config *config, size_t index, elder_error *warning);
/* Whether a program must be compiled with ELDER_ACCESS_BARRIERS to use it. */
ELDER_API bool elder_config_needs_access_barriers(const elder_config *config);

/* One key's entry in the reference. The strings live as long as the library. */
typedef struct {
    const char *key, *values, *fallback, *help;
} elder_setting;

/* NULL past the last key. */
ELDER_API const elder_setting *elder_setting_at(size_t index);
/* NULL past the last preset that this program can use. */
ELDER_API const char *elder_preset_name(size_t index);
/* NULL past the last of all. Those that need access barriers come last. */
ELDER_API const char *elder_any_preset_name(size_t index);
#ifdef ELDER_ACCESS_BARRIERS
#define elder_preset_name elder_any_preset_name
#endif

#endif
