/* The collectors that a config can name. See collector_table.h. */
#include "collectors/collector_table.h"

#include "collectors/compact/rivals.h"
#include "collectors/compressor/compressors.h"
#include "collectors/concurrent/collectors.h"
#include "collectors/copy/copiers.h"
#include "collectors/mark/markers.h"

static const struct compactor_entry compactors[] = {
    {"compressor", &compressor, &concurrent_compressor},
    {"lisp2", &lisp2_compactor, nullptr},
    {"jonkers", &jonkers_compactor, nullptr},
    {"two-finger", &two_finger_compactor, nullptr},
    {"none", &no_compactor, nullptr},
    {"baker", &compressor, &baker_collector},
    {"brooks", &compressor, &brooks_collector},
    {"replication", &compressor, &replication_collector},
    {"sapphire", &compressor, &sapphire_collector},
    {"multi-version", &compressor, &multi_version_collector},
    {"pauseless", &compressor, &pauseless_collector},
};

const struct compactor_entry *compactor_at(size_t index)
{
    return index < sizeof compactors / sizeof *compactors ? &compactors[index] : nullptr;
}

void collectors_choose(const struct settings *settings, struct parts *parts)
{
    parts->copier =
        settings->copy.order == COPY_DEPTH_FIRST ? &copy_depth_first : &copy_breadth_first;
    parts->parallel_copier =
        settings->copy.order == COPY_DEPTH_FIRST && settings->workers.parallel > 1
            ? &copy_in_parallel
            : nullptr;
    parts->marker = settings->mark.algorithm == MARK_STACKLESS ? &mark_stackless : &mark_parallel;
    parts->concurrent_marker = &mark_concurrent;
}
