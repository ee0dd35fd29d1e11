/* The built-in policies. Both follow the sizes that are set. For those that are "auto", `static`
   takes fixed shares of the heap, and `adaptive` follows what it measures. Only `adaptive` uses
   holes and promotes eagerly. */
#ifndef ELDER_POLICIES_STANDARD_H
#define ELDER_POLICIES_STANDARD_H

#include <elder/policy.h>

extern const elder_policy static_policy, adaptive_policy;

#endif
