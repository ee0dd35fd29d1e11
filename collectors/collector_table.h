/* The collectors that a config can name. This is the only way by which the rest of the library
   reaches one. */
#ifndef ELDER_COLLECTORS_COLLECTOR_TABLE_H
#define ELDER_COLLECTORS_COLLECTOR_TABLE_H

#include "framework/runtime/parts/parts.h"

struct compactor_entry {
    const char *name;
    const struct compactor *compactor;
    const struct concurrent_compactor *concurrent; /* Null if it must stop the world */
};

/* Null past the last. */
const struct compactor_entry *compactor_at(size_t index);

/* Fills in the copier and the markers that the settings ask for. */
void collectors_choose(const struct settings *settings, struct parts *parts);

#endif
