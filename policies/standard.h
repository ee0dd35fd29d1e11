/* The built-in policies, which differ in whether what is "auto" follows the program. */
#ifndef ELDER_POLICIES_STANDARD_H
#define ELDER_POLICIES_STANDARD_H

#include <elder/policy.h>

extern const elder_policy static_policy, adaptive_policy;

#endif
