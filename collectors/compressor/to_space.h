/* Where a flip's targets lie, and who pays for their pages.
 *
 * A bounded flip takes free windows, which are paid for at once. It prefers warm ones, such as
 * the last flip's sources, and sets their pages aside to build in. So pages go from from-space
 * to to-space without passing through the kernel's allocator. Android's ART recycles them
 * likewise. They come back at the addresses that they left, where the kernel can merge their
 * mappings again.
 *
 * The paper's form needs as much to-space as the heap holds. It reserves addresses, and each
 * source pays for the targets as it is emptied.
 *
 * Both keep an allowance charged: for the debt, or for the pages of units that traps build
 * apart. Each function is for a serial step without the heap's lock, unless it says otherwise. */
#ifndef ELDER_COLLECTORS_COMPRESSOR_TO_SPACE_H
#define ELDER_COLLECTORS_COMPRESSOR_TO_SPACE_H

#include "collectors/compressor/compaction.h"

/* These three are false if the heap or the system has no room for it. */
bool to_space_reserve_all(elder_heap *heap);
bool to_space_take_some(elder_heap *heap);
/* Once a bounded flip's sources are placed. It gives back what they do not need. */
bool to_space_arm(elder_heap *heap);

/* With the lock, for the paper's form: readies a little more memory; false once it has all. */
bool to_space_prepare_some(elder_heap *heap);

/* Gives back what holds no target, after a flip's last unit or in place of the flip. */
void to_space_leave(elder_heap *heap);
/* Gives back the allowance that paid for no target. */
void to_space_settle(elder_heap *heap);

static inline struct range to_space_range(const elder_heap *heap)
{
    const struct stretch stretch = heap->compaction->to_space.stretch;
    return (struct range){space_base(&heap->memory.space, stretch.first),
                          space_base(&heap->memory.space, stretch.first + stretch.count)};
}

#endif
