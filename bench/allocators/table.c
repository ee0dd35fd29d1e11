#include "allocators/table.h"

#include "build_config.h"

extern const struct allocator allocator_on_elder, allocator_on_bdwgc, allocator_on_malloc,
    allocator_on_mimalloc;

const struct allocator *const allocators[] = {
    &allocator_on_elder,
#ifdef HAVE_BDWGC
    &allocator_on_bdwgc,
#endif
    &allocator_on_malloc,
#ifdef HAVE_MIMALLOC
    &allocator_on_mimalloc,
#endif
    NULL,
};
