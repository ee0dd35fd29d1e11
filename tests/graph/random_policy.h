/* A policy whose every plan is random, and often absurd. */
#ifndef TESTS_GRAPH_RANDOM_POLICY_H
#define TESTS_GRAPH_RANDOM_POLICY_H

#include <elder/policy.h>

/* Lets "policy=random" choose it. `*seed` must outlive the heap. */
bool random_policy_add(elder_config *config, const uint64_t *seed, elder_error *error);

#endif
