/* The parts that a heap is composed of. config/ chooses them, and they never change afterwards. The
   framework knows each only by its interface. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARTS_PARTS_H
#define ELDER_FRAMEWORK_RUNTIME_PARTS_PARTS_H

#include "framework/runtime/parts/access.h"
#include "framework/runtime/parts/barrier.h"
#include "framework/runtime/parts/collector.h"
#include "framework/runtime/parts/rules.h"

struct parts {
    const struct barrier_scheme *barrier;
    const struct copier *copier;
    const struct copier *parallel_copier; /* Null if there is none */
    const struct marker *marker;          /* for pauses */
    const struct concurrent_marker *concurrent_marker;
    const struct compactor *compactor;
    const struct concurrent_compactor *concurrent_compactor; /* Null if there is none */
    const struct sink *sink;
    struct rules rules;
    /* With `policy_reads_settings`, its context is the heap's own copy of the settings. */
    elder_policy policy;
    bool policy_reads_settings;
};

#endif
