/* Lists the built-in policies, for the setting `policy` to choose from by name. Each takes the
   heap's `const struct settings *` as its context. */
#ifndef ELDER_POLICIES_POLICY_TABLE_H
#define ELDER_POLICIES_POLICY_TABLE_H

#include <elder/policy.h>

/* Null past the last. */
const elder_policy *policy_at(size_t index);

#endif
