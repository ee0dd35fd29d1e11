/* The queues that every window in use belongs to, and the ways into and out of them. Every
   function needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_GENERATION_H
#define ELDER_FRAMEWORK_MEMORY_GENERATION_H

#include "framework/memory/space.h"

struct generation {
    struct queue windows;
    /* Older-first, each new window's stamp is one more; otherwise they all share it. */
    elder_stamp stamp, stamp_step;
};

/* What has STAMP_OLD and no generation, and dies only when the whole heap is traced. */
enum unmoved {
    UNMOVED_LARGE,
    /* Pinned for life. Those with slots are apart, since a flip must update them in its pause. */
    UNMOVED_RAW,
    UNMOVED_SLOTS,
    UNMOVED_LARGE_SLOTS,
    UNMOVED_COUNT,
};

void generations_init(elder_heap *heap);

/* The queues in order: the young large objects, the generations from the youngest, the unmoved, and
 * the leaving. NULL past the last. */
struct queue *queue_at(elder_heap *heap, size_t index);
/* From here on are those that a concurrent cycle marks. */
size_t first_old_queue(const elder_heap *heap);

void window_set_stamp(elder_heap *heap, const struct window *window, elder_stamp stamp);
/* Makes it the generation's youngest, and leaves the generation closed. */
void generation_append(elder_heap *heap, struct generation *generation, struct window *window);
/* In its last window, if that is open. */
size_t queue_words_left(const elder_heap *heap, const struct queue *queue);
/* Opens an empty window at the end of the queue; NULL if there is no room. */
struct window *queue_extend(elder_heap *heap, struct queue *queue, elder_stamp stamp, taker who);
struct window *generation_extend(elder_heap *heap, struct generation *generation, taker who);

/* Room for a large object, in no queue yet; NULL if there is none. The caller zeroes `*stale` and
   writes the header before its next safepoint. */
struct window *large_new(elder_heap *heap, size_t slots, size_t bytes, enum zone zone,
                         struct range *stale);
/* What it takes of the capacity. */
size_t large_footprint(const elder_heap *heap, const struct window *window);
/* Gives back the pages of its last window that it does not need. */
void large_shrink(elder_heap *heap, struct window *window);
/* Puts it in its queue. */
void large_enqueue(elder_heap *heap, struct window *window, struct queue *queue);

/* Frees what was an entry of a queue. The barrier has no records in it. */
void window_free(elder_heap *heap, struct window *window);

#endif
