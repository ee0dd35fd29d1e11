/* The table of built-in policies. To build one in, add it here under a name of its own. */
#include "policies/policy_table.h"

#include "policies/standard.h"

static const elder_policy *const policies[] = {&static_policy, &adaptive_policy};

const elder_policy *policy_at(size_t index)
{
    return index < sizeof policies / sizeof(const elder_policy *) ? policies[index] : nullptr;
}
