/* A marking thread's guesses at the memory that it is about to need. A wrong one costs only time.
 *
 * An object far from the last one waits in a short queue while its header and its marks are
 * fetched (Cher, Hosking and Vitek, "Software Prefetching for Mark-Sweep Garbage Collection").
 * Structures tend to lie together, in the order in which they were built or copied. So half way
 * through the queue the cluster that begins at the object is fetched too, and inside a long cluster
 * the blocks that come next. */
#ifndef ELDER_COLLECTORS_MARK_LOOKAHEAD_H
#define ELDER_COLLECTORS_MARK_LOOKAHEAD_H

#include "framework/base/prefetch.h"
#include "framework/memory/marks.h"

enum {
    LOOKAHEAD = 16, /* objects; a power of two */
    BLOCK_BYTES = BLOCK_WORDS * WORD,
    BLOCK_LINES = BLOCK_BYTES / LINE_BYTES,
    BLOCKS_AHEAD = 4,
    CLUSTERS_AVERAGED = 8,
    LONGEST_CLUSTER = 4 * BLOCKS_AHEAD * BLOCK_WORDS, /* that counts in the average */
};

struct lookahead {
    size_t added, taken;
    size_t clusters;      /* the words in the last CLUSTERS_AVERAGED, roughly */
    size_t words_at_jump; /* that the thread had marked when it came to this one */
    elder_value *queue[LOOKAHEAD];
};

ELDER_INLINE bool is_nearby(const elder_value *one, const elder_value *other)
{
    return (uintptr_t)one - (uintptr_t)other + 2 * BLOCK_BYTES < 5 * BLOCK_BYTES;
}

/* `index` is the word index of the address, which may lie outside the heap. */
ELDER_INLINE void prefetch_marks(const struct marks *marks, size_t index)
{
    prefetch_to_write((uintptr_t)marks->bits + index / BLOCK_WORDS * sizeof *marks->bits);
    prefetch_to_write((uintptr_t)marks->anchors + index / BLOCK_WORDS);
}

ELDER_INLINE void prefetch_object(const struct layout *layout, const struct marks *marks,
                                  const elder_value *object)
{
    prefetch((uintptr_t)object);
    prefetch_marks(marks, word_index(layout, object));
}

/* The slot that will be followed first shows which way the cluster runs, if there is one. */
ELDER_INLINE void prefetch_cluster(const struct lookahead *lookahead, const struct layout *layout,
                                   const struct marks *marks, const elder_value *object)
{
    const size_t lines = lookahead->clusters / CLUSTERS_AVERAGED / LINE_WORDS;
    if (lines == 0 || marks->traced[window_index(layout, object)] != TRACED_WHOLE ||
        bitmap_test(marks->bits, word_index(layout, object)))
        return;
    const size_t slots = min_size(header_slots(load_header(object)), LINE_WORDS);
    const elder_value *const child = address_in(RELAXED_LOAD(object - slots));
    if (!is_nearby(child, object))
        return;
    const uintptr_t step =
        (uintptr_t)child < (uintptr_t)object ? -(uintptr_t)LINE_BYTES : LINE_BYTES;
    for (size_t line = 1; line <= min_size(lines + 1, BLOCKS_AHEAD * BLOCK_LINES); line++)
        prefetch((uintptr_t)object + line * step);
}

ELDER_INLINE size_t lookahead_count(const struct lookahead *lookahead)
{
    return lookahead->added - lookahead->taken;
}

/* The queue is not full. */
ELDER_INLINE void lookahead_add(struct lookahead *lookahead, const struct layout *layout,
                                const struct marks *marks, elder_value *object)
{
    prefetch_object(layout, marks, object);
    prefetch((uintptr_t)object - 2 * sizeof *object);
    lookahead->queue[lookahead->added++ % LOOKAHEAD] = object;
}

/* These two need a queue that is not empty. */

ELDER_INLINE elder_value *lookahead_take(struct lookahead *lookahead, const struct layout *layout,
                                         const struct marks *marks)
{
    if (lookahead_count(lookahead) > LOOKAHEAD / 2)
        prefetch_cluster(lookahead, layout, marks,
                         lookahead->queue[(lookahead->taken + LOOKAHEAD / 2) % LOOKAHEAD]);
    return lookahead->queue[lookahead->taken++ % LOOKAHEAD];
}

ELDER_INLINE elder_value *lookahead_withdraw(struct lookahead *lookahead)
{
    return lookahead->queue[--lookahead->added % LOOKAHEAD];
}

/* The thread, which has marked that many words, goes from one block to another. */
ELDER_INLINE void lookahead_move(struct lookahead *lookahead, const struct layout *layout,
                                 const struct marks *marks, const elder_value *from,
                                 const elder_value *to, size_t words)
{
    const size_t cluster = words - lookahead->words_at_jump;
    const size_t usual = lookahead->clusters / CLUSTERS_AVERAGED;
    if (!is_nearby(to, from)) {
        lookahead->words_at_jump = words;
        lookahead->clusters += min_size(cluster, LONGEST_CLUSTER) - usual;
    } else if (max_size(cluster, usual) > BLOCKS_AHEAD * BLOCK_WORDS) {
        const size_t ahead = to < from ? -(size_t)BLOCKS_AHEAD : BLOCKS_AHEAD;
#pragma GCC unroll 8
        for (size_t line = 0; line < BLOCK_LINES; line++)
            prefetch((uintptr_t)to + ahead * BLOCK_BYTES + line * LINE_BYTES);
        prefetch_marks(marks, word_index(layout, to) + ahead * BLOCK_WORDS);
    }
}

#endif
