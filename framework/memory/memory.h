/* A heap's memory: its space, the queues that its windows are in, and their side tables.
 *
 * This layer knows nothing of threads, roots, barriers or collections. In a pause, every window
 * that holds objects is in one of the queues of memory_queue. Functions that change a queue need
 * the heap's lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_MEMORY_H
#define ELDER_FRAMEWORK_MEMORY_MEMORY_H

#include "framework/memory/crossings.h"
#include "framework/memory/free_lists.h"
#include "framework/memory/generation.h"
#include "framework/memory/guards.h"
#include "framework/memory/holes.h"
#include "framework/memory/incoming.h"
#include "framework/memory/large_objects.h"
#include "framework/memory/marks.h"

/* Queues of what has STAMP_OLD and no generation, and dies only when the whole heap is traced. */
enum unmoved {
    /* Small objects that are pinned for life. Those with slots are apart, since a compactor must
       update them. */
    UNMOVED_RAW,
    UNMOVED_SLOTS,
    /* The windows of large objects, which are marked and swept one by one. */
    UNMOVED_LARGE,
    UNMOVED_PINNED_ARRAYS,
    UNMOVED_COUNT,
};

/* The shapes that are born old, in a TLAB for each class. Class 0 is all the others. */
struct size_classes {
    uint8_t by_shape[ELDER_SHAPES];
    size_t count;     /* one more than the highest */
    uint64_t changes; /* so far */
};

struct memory {
    struct layout layout;
    struct space space;
    struct marks marks;
    struct crossings crossings;
    struct incoming incoming;
    struct guards guards;
    struct holes holes;                          /* of the oldest generation */
    struct holes young_holes;                    /* of the young remnants */
    struct free_lists free_lists[UNMOVED_LARGE]; /* of the first queues of the unmoved */
    size_t gaps_filled;                          /* bytes of those, since the heap was made */
    struct large_objects large;
    size_t
        largest_small; /* bytes, of any small object so far; it bounds what a window's end wastes */

    struct queue young_large; /* the windows of young large objects */
    struct queue
        young_remnants; /* they have `remnant_stamp`, and every copying collection condemns them */
    elder_stamp remnant_stamp;
    /* Windows that mutators have begun to fill since the last pause, with objects that are old at
     * once. They have STAMP_OLD, but cannot be parsed, so only the next pause lists them. */
    struct queue tenured;
    bool tenures;      /* they take such windows in place of the nursery's */
    size_t lent_words; /* that the first of them had when it was lent back, if it was */
    struct size_classes classes;
    /* No window that a remembered slot may refer into has a lower stamp. It rises only in pauses;
     * atomic. */
    elder_stamp lowest_stamp;
    struct queue unmoved[UNMOVED_COUNT];
    struct queue *borrowed; /* a collector's queue of old windows, or null: see memory_borrow */
    size_t generation_count;
    struct generation generations[ELDER_MAX_GENERATIONS]; /* the youngest first */
};

/* Large objects with slots go in `array_zone`, unless they are pinned for life. Whether it succeeds
 * or not, memory_destroy undoes it. */
bool memory_init(struct memory *memory, const struct settings *settings,
                 const elder_encoding *encoding, enum zone array_zone);
void memory_destroy(struct memory *memory);

/* The queues in order: the young large objects, the young remnants, the generations from the
   youngest, the unmoved, and the borrowed one. Null past the last. */
struct queue *memory_queue(struct memory *memory, size_t index);

/* The index of the oldest generation's queue. A concurrent cycle marks from there on. */
static inline size_t memory_first_old_queue(const struct memory *memory)
{
    return memory->generation_count + 1;
}

/* Which part of an object lies on a multiple of 16 bytes. */
enum alignment {
    UNALIGNED, /* either may */
    ALIGNED_HEADER,
    ALIGNED_BYTES,
};

/* Of an object whose header is at that word index. */
static inline enum alignment alignment_at(size_t index)
{
    return index % 2 == 0 ? ALIGNED_HEADER : ALIGNED_BYTES;
}

/* A zeroed small object that is pinned for life; null if there is no room. `reuses` is false while
   a marking is being prepared, since what goes in a gap then would not be traced. */
elder_value *memory_new_immovable(struct memory *memory, elder_value header,
                                  enum alignment alignment, bool reuses);
/* With the world stopped: moves the tenured windows to the oldest generation, and returns their
 * bytes. */
size_t memory_list_tenured(struct memory *memory);

/* The reverse, for the generation's last window if it is open and has never been marked. Nothing
   but a pause may be about to read it. */
void memory_lend_tenured(struct memory *memory);
/* A number that is no class's stands for 0. */
void memory_set_classes(struct memory *memory, const uint8_t by_shape[ELDER_SHAPES]);

/* At the end of a pause. */
void memory_find_lowest_stamp(struct memory *memory);
/* Before anything can refer into a window that has just been given that stamp. */
static inline void memory_note_stamp(struct memory *memory, elder_stamp stamp)
{
    if (stamp < memory->lowest_stamp)
        RELAXED_STORE(&memory->lowest_stamp, stamp);
}

/* The bytes of old holes and gaps that have been taken since the heap was made. Those taken during
   a marking count as live, unread. */
static inline size_t memory_reused_bytes(const struct memory *memory)
{
    return memory->holes.taken + memory->gaps_filled;
}

/* Ends all offers of old gaps, before the marks change. */
void memory_withdraw_gaps(struct memory *memory);
/* The bytes that count as used, yet can be allocated with no collection; the oldest generation's
   holes apart. */
size_t memory_gap_bytes(const struct memory *memory);

/* Marks all that is old as inherited, and returns its bytes. Its gaps are no longer filled. */
size_t memory_inherit(struct memory *memory);
/* Treats it all as the process's own again. */
void memory_disinherit(struct memory *memory);

/* Moves a window of the oldest generation to a collector's own queue, which is then listed with the
   others. The collector ends that by emptying its queue. */
void memory_borrow(struct memory *memory, struct window *window, struct queue *queue);

static inline struct generation *memory_oldest(struct memory *memory)
{
    return &memory->generations[memory->generation_count - 1];
}

ELDER_INLINE struct window *memory_window_of(const struct memory *memory, const elder_value *word)
{
    return space_window_of(&memory->space, &memory->layout, word);
}

/* No copying collection condemns such an object, whatever its window's stamp is. */
static inline bool memory_is_old_large(const struct memory *memory, const elder_value *object)
{
    return memory_window_of(memory, object)->use == WINDOW_LARGE &&
           large_at(&memory->large, object)->stage == STAGE_OLD;
}

ELDER_INLINE elder_stamp memory_stamp_of(const struct memory *memory, const elder_value *word)
{
    return RELAXED_LOAD(&memory->space.stamps[window_index(&memory->layout, word)]);
}

#endif
