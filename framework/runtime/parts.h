/* The parts that a heap is composed of, and the call that composes it. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARTS_H
#define ELDER_FRAMEWORK_RUNTIME_PARTS_H

#include "framework/base/settings.h"

#include <elder.h>

struct parts {
    const struct barrier_scheme *barrier;
    const struct copier *copier;
    const struct marker *marker; /* for pauses */
    const struct concurrent_marker *concurrent_marker;
    const struct compactor *compactor;
    const struct concurrent_compactor *concurrent_compactor;
    const struct sink *sink;
    /* With `policy_reads_settings`, its context is the heap's own copy of the settings. */
    elder_policy policy;
    bool policy_reads_settings;
};

/* Copies all three; `embedder` may be NULL. Checks the embedder, and trusts the rest. */
elder_heap *heap_new(const struct settings *settings, const struct parts *parts,
                     const elder_embedder *embedder, elder_error *error);

#endif
