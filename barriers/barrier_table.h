/* The barrier schemes that a config can name. The first is the default, and each has a name for
   ELDER_BARRIER. */
#ifndef ELDER_BARRIERS_BARRIER_TABLE_H
#define ELDER_BARRIERS_BARRIER_TABLE_H

#include <elder/types.h>

struct barrier_entry {
    const char *name;
    enum elder_barrier compiled_as;
    size_t default_card; /* what barrier.card = "auto" means, before it is cut down to a window */
    const struct barrier_scheme *scheme;
};

/* Null past the last. */
const struct barrier_entry *barrier_at(size_t index);

#endif
