#include "allocators/table.h"

#include "build_config.h"

#include <string.h>

extern const struct allocator allocator_on_elder, allocator_on_bdwgc, allocator_on_malloc,
    allocator_on_mimalloc, allocator_on_plain_bdwgc, allocator_on_no_barrier, allocator_on_frames,
    allocator_on_cards, allocator_on_card_bits, allocator_on_card_words, allocator_on_buffer,
    allocator_on_hash, allocator_on_pages, allocator_on_access;

const struct allocator *const allocators[] = {
    &allocator_on_elder,
#ifdef HAVE_BDWGC
    &allocator_on_bdwgc,      &allocator_on_plain_bdwgc,
#endif
    &allocator_on_malloc,
#ifdef HAVE_MIMALLOC
    &allocator_on_mimalloc,
#endif
    &allocator_on_no_barrier, &allocator_on_frames,
    &allocator_on_cards,      &allocator_on_card_bits,
    &allocator_on_card_words, &allocator_on_buffer,
    &allocator_on_hash,       &allocator_on_pages,
    &allocator_on_access,     nullptr,
};

const struct allocator *allocator_named(const char *name)
{
    const struct allocator *const *allocator = allocators;
    while (*allocator && strcmp((*allocator)->name, name) != 0)
        allocator++;
    return *allocator;
}
