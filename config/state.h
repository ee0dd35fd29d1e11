/* What an elder_config holds: a stack of assignments, and the embedder's policies. A call that
   fails leaves both as they were. */
#ifndef ELDER_CONFIG_STATE_H
#define ELDER_CONFIG_STATE_H

#include "config/assignment.h"

struct registered_policy {
    struct registered_policy *next;
    elder_policy policy;
    char name[MAX_NAME + 1];
};

struct elder_config {
    struct assignment *assignments;
    struct registered_policy *policies;
};

/* The built-in policies, then the registered ones. Null past the last. */
const elder_policy *config_policy_at(const elder_config *config, size_t index);
/* Null if there is none of that name. */
const elder_policy *config_policy_named(const elder_config *config, const char *name);

#endif
