/* Copying objects one by one as they are reached, with Cheney's scan of to-space as the work list.
 *
 * Each thread copies into a target of its own, as in Halstead, "Multilisp: A Language for
 * Concurrent Symbolic Computation". Threads for which none is spare share one, under a lock. A copy
 * is made first and then installed by compare-and-swap on the original's header, so no thread waits
 * for another's.
 *
 * The header is thus the forwarding pointer. Nothing else in from-space changes after the flip. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COMMON_CHENEY_H
#define ELDER_COLLECTORS_CONCURRENT_COMMON_CHENEY_H

#include "collectors/concurrent/common/migration.h"

/* No object is both, so these flags mark a header that holds the word index of the next version. */
enum {
    FORWARDED = ELDER_HEADER_LARGE | ELDER_HEADER_EPHEMERON,
    FORWARDED_SHIFT = ELDER_PADDING_SHIFT,
};

bool cheney_init(elder_heap *heap);
/* The flip's step: it copies what the roots refer to. */
enum outcome cheney_flip(elder_heap *heap);
/* Shared work: heals the slots of the copies, and of what stays. */
size_t cheney_scan(elder_heap *heap, struct copy_space *own);
/* Whether some copy has yet to be claimed for that. */
bool cheney_has_grey(elder_heap *heap);

elder_value *cheney_forward(elder_heap *heap, struct copy_space *own, elder_value *object);

/* ---- For barriers ---- */

/* The thread's own, made ready for this cycle. */
ELDER_INLINE struct copy_space *cheney_space(const elder_heap *heap, struct copy_space *own)
{
    if (ELDER_UNLIKELY(own->cycle != heap->migration->cycle))
        *own = (struct copy_space){.cycle = heap->migration->cycle};
    return own;
}

ELDER_INLINE elder_value forwarding_header(const struct layout *layout, const elder_value *version)
{
    return layout->header_tag | FORWARDED | word_index(layout, version) << FORWARDED_SHIFT;
}

/* Follows the forwarding pointers to the end. */
static inline struct version cheney_current(const elder_heap *heap, elder_value *object)
{
    elder_value header;
    while (((header = load_slot(object)) & FORWARDED) == FORWARDED)
        object = heap->memory.layout.base + ((header & ADDRESS_BITS) >> FORWARDED_SHIFT);
    return (struct version){object, header};
}

/* The object of a slot in from-space. `holder` is that, or null. */
elder_value *cheney_holder(elder_mutator *mutator, const elder_object *holder,
                           const elder_value *slot);
/* Writes a copy of a version that is in from-space, from that word up, and returns its header. */
elder_value *cheney_copy(struct version version, elder_value *first);
/* Makes the copy the next version. False if another thread's came first. */
bool cheney_install(const elder_heap *heap, struct version version, const elder_value *copy);

static inline size_t version_words(struct version version)
{
    return header_slots(version.header) + 1 + header_raw_words(version.header);
}

#endif
