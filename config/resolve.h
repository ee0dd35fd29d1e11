/* From assignments to the settings and parts of a heap: works out each "auto" and percentage, and
   refuses settings that contradict each other, at the origin of the one that was given last. */
#ifndef ELDER_CONFIG_RESOLVE_H
#define ELDER_CONFIG_RESOLVE_H

#include "config/machine.h"
#include "config/state.h"
#include "framework/runtime/parts/parts.h"

/* A registered policy's name stays the config's. */
bool resolve(const elder_config *config, const struct machine *machine, enum elder_barrier compiled,
             struct settings *settings, struct parts *parts, elder_error *error);

#endif
