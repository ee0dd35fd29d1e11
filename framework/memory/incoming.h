/* The slots that refer into the candidates for a compaction, as in Detlefs, Flood, Heller and
 * Printezis, "Garbage-First Garbage Collection".
 *
 * Candidates are old windows whose stamps are lowered, and rise in the order in which they would
 * move. So the write barrier reports new slots that refer from a later window into an earlier
 * one, and the marker reports those that were there. Each sets a bit, which cannot fail. A
 * compactor takes the bits away.
 *
 * Invariant, from the end of marking, with the logs flushed and the remembered set scanned:
 * every such live slot of an old object has its bit, or has been taken, or lies in an unread
 * window. An owner's header stands for its slots. */
#ifndef ELDER_FRAMEWORK_MEMORY_INCOMING_H
#define ELDER_FRAMEWORK_MEMORY_INCOMING_H

#include "framework/memory/marks.h"

struct incoming {
    const struct marks *marks;
    uint64_t *slots; /* by word; null in a heap that has no candidates */
    /* By window. */
    uint64_t *pending; /* it may have such bits */
    uint64_t *unread;  /* its slots have never been reported */
    size_t charged;    /* to the space, for `slots` */
    bool is_kept;      /* from the snapshot, for as long as there are candidates; atomic */
    bool is_lost;      /* some slots have been dropped unread, so no candidate may move */
};

bool incoming_init(struct incoming *incoming, struct space *space, const struct marks *marks);

/* With the heap's lock, while there are no candidates. Pays for the bits of a heap of that size;
 * false if there is no room. With 0 it gives them back. */
bool incoming_charge(struct incoming *incoming, struct space *space, size_t heap_bytes);

/* For any thread, and safe in a signal handler. The first is for the slots of one block. */
void incoming_add_block(const struct incoming *incoming, size_t block, uint64_t slots);
void incoming_add(const struct incoming *incoming, const elder_value *slot);
void incoming_leave_unread(const struct incoming *incoming, const struct window *window);

/* After a marking, before the words are reused: for a swept small window, and a dead large object.
 */
void incoming_sweep(const struct incoming *incoming, const struct window *window);
void incoming_forget(const struct incoming *incoming, struct range range);

/* The first two take a window off their set; null if there is none. The caller of the first takes
 * all of its blocks, and `*from` is where the search goes on.  */
const struct window *incoming_take_pending(const struct incoming *incoming, size_t *from);
const struct window *incoming_take_unread(const struct incoming *incoming);
/* Forgets a little of what the last cycle left; false once nothing is. */
bool incoming_clear_some(const struct incoming *incoming);

ELDER_INLINE uint64_t incoming_take_block(const struct incoming *incoming, size_t block)
{
    uint64_t *const slots = &incoming->slots[block];
    return __atomic_load_n(slots, __ATOMIC_SEQ_CST) != 0
               ? __atomic_exchange_n(slots, 0, __ATOMIC_SEQ_CST)
               : 0;
}

static inline bool incoming_is_kept(const struct incoming *incoming)
{
    return RELAXED_LOAD(&incoming->is_kept);
}

ELDER_INLINE bool is_candidate_stamp(elder_stamp stamp)
{
    return stamp - STAMP_LEAST_OLD < STAMP_OLD - STAMP_LEAST_OLD;
}

/* Whether a word of an old object refers into a candidate that moves before it does. An old large
 * object may be in a window with a young stamp, which wraps round here. */
ELDER_INLINE bool is_incoming(const struct layout *layout, const elder_stamp *stamps,
                              const elder_value *slot, size_t target_index)
{
    const elder_stamp target = RELAXED_LOAD(&stamps[target_index >> layout->window_bits]);
    return is_candidate_stamp(target) &&
           target - STAMP_LEAST_OLD <
               RELAXED_LOAD(&stamps[window_index(layout, slot)]) - STAMP_LEAST_OLD;
}

/* Adds a slot of an old object, if it is one of these. */
void incoming_consider(const struct incoming *incoming, const elder_value *slot);

/* Gathers a block's slots, to add them with one atomic write. A zeroed one is empty. */
struct incoming_batch {
    size_t block;
    uint64_t slots;
};

ELDER_INLINE void incoming_flush(const struct incoming *incoming, struct incoming_batch *batch)
{
    if (batch->slots != 0)
        incoming_add_block(incoming, batch->block, batch->slots);
    batch->slots = 0;
}

ELDER_INLINE void incoming_gather(const struct incoming *incoming, struct incoming_batch *batch,
                                  size_t index)
{
    if (index / BLOCK_WORDS != batch->block) {
        incoming_flush(incoming, batch);
        batch->block = index / BLOCK_WORDS;
    }
    batch->slots |= (uint64_t)1 << index % BLOCK_WORDS;
}

#endif
