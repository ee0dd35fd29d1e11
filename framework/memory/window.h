/* Windows, the equal parts of a heap's reservation, and queues of them.
 *
 * Every window in use is in exactly one queue, oldest first. No small object crosses the end of a
 * window. */
#ifndef ELDER_FRAMEWORK_MEMORY_WINDOW_H
#define ELDER_FRAMEWORK_MEMORY_WINDOW_H

#include "framework/base/object.h"

/* A stamp is a window's place in the order of collection. A slot is remembered when its target's
   stamp is below its own window's. The top byte orders the generations, and the rest the windows
   of an older-first generation. */
enum {
    STAMP_RANK_SHIFT = 56
};
/* Of the windows that every copying collection condemns. */
static constexpr elder_stamp STAMP_YOUNGEST = 1;
#define STAMP_OF_GENERATION(index) ((elder_stamp)((index) + 1) << STAMP_RANK_SHIFT)
/* Only a marking collects the windows from here up. They have STAMP_OLD, unless a collector has
 * made them candidates: see incoming.h. */
static constexpr elder_stamp STAMP_LEAST_OLD = (elder_stamp)126 << STAMP_RANK_SHIFT;
static constexpr elder_stamp STAMP_OLD = (elder_stamp)127 << STAMP_RANK_SHIFT;

enum window_use {
    WINDOW_FREE,  /* or taken, and not yet holding anything */
    WINDOW_SMALL, /* objects, none of which crosses its end */
    WINDOW_LARGE, /* pages, of which large objects take runs that may go on into the next window */
};

struct window {
    struct window *next, *previous;
    enum window_use use;
    size_t pinned;      /* the remnant_weight of its pinned objects; atomic outside pauses */
    bool immovable;     /* all of its objects are pinned for life */
    bool inherited;     /* through a fork: writing to it would make a private copy */
    bool has_rubble;    /* its dead words cannot be parsed */
    bool only_staying;  /* a collector is moving all its objects but those marked as staying */
    uint8_t fate;       /* meanwhile, of those that a copying collection moves */
    bool verified;      /* the verifier is reading it */
    bool is_from_space; /* a flip has moved its objects, but for any that are staying */
    /* Its objects. A large window's is all of it, or nothing if its objects have no slots. */
    elder_value *start, *top;
    /* Bytes that may be backed by memory; the rest are zeros. In a free window they are its
       first. A small window with fewer than all is thinned, and is not allocated in. */
    size_t resident;

    /* `tams` is its top at the start of marking number `epoch`, or null if it has been through
       none. Once that marking has finished, a word below `tams` is live only if it is marked. */
    uint64_t epoch;
    elder_value *tams;
    elder_value *previous_tams; /* until then, the same for the previous marking's bits; or null */
    size_t live;                /* marked words below `tams`, once it is swept */

    unsigned steady;   /* markings in a row that have found nearly as many as the one before */
    size_t holes;      /* bytes of them that are on offer, or being filled */
    bool being_filled; /* a hole allocator has it */
    /* Null unless its holes are marked ahead. Those below this hold new objects or zeros. */
    elder_value *filled;

    /* While ambiguous roots hold objects in it: see pins.h. */
    bool has_brief_pins;
    struct window *next_briefly_pinned;
    size_t briefly_pinned; /* the part of `pinned` that is theirs */
    /* Old addresses in it that are pinned: see aliases.h. Atomic. */
    struct alias *aliases;
    struct window *next_aliased;
    bool only_aliases; /* it is in no queue, and has no pages */
    /* About how many slots the last copying collection found to refer to its staying objects. */
    size_t referrers;

    elder_value *crossed; /* the crossing map is right up to here */
};

struct queue {
    struct window *first, *last; /* the oldest and the youngest */
    size_t count;
    bool open; /* objects may be added to `last` */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_WINDOW(name, queue)                                                               \
    for (struct window *name = (queue)->first, *name##_next;                                       \
         (name) != nullptr && (name##_next = (name)->next, true); (name) = name##_next)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline struct range window_objects(const struct window *window)
{
    return (struct range){window->start, window->top};
}

/* A compactor has filled a small window anew, with live objects up to `top`. */
static inline void window_repack(struct window *window, elder_value *top)
{
    window->top = top;
    window->tams = nullptr;
    window->has_rubble = false;
    window->holes = 0;
    window->crossed = window->start;
}

/* Moves all of `from` to the young end of `to`. */
static inline void queue_splice(struct queue *to, struct queue *from)
{
    if (from->first == nullptr)
        return;
    from->first->previous = to->last;
    *(to->last != nullptr ? &to->last->next : &to->first) = from->first;
    to->last = from->last;
    to->count += from->count;
    to->open = from->open;
    *from = (struct queue){};
}

/* Moves all of `from` to just before a window of `to`, or to its end if that is null. */
static inline void queue_insert(struct queue *to, struct window *before, struct queue *from)
{
    if (before == nullptr || from->first == nullptr) {
        queue_splice(to, from);
        return;
    }
    from->first->previous = before->previous;
    *(before->previous != nullptr ? &before->previous->next : &to->first) = from->first;
    from->last->next = before;
    before->previous = from->last;
    to->count += from->count;
    *from = (struct queue){};
}

/* Leaves the queue closed. */
static inline void queue_append(struct queue *queue, struct window *window)
{
    window->next = nullptr;
    queue_splice(queue, &(struct queue){.first = window, .last = window, .count = 1});
}

static inline void queue_remove(struct queue *queue, struct window *window)
{
    if (window == queue->last)
        queue->open = false;
    *(window->previous != nullptr ? &window->previous->next : &queue->first) = window->next;
    *(window->next != nullptr ? &window->next->previous : &queue->last) = window->previous;
    queue->count--;
}

/* The oldest, or null. */
static inline struct window *queue_take(struct queue *queue)
{
    struct window *const window = queue->first;
    if (window != nullptr)
        queue_remove(queue, window);
    return window;
}

#endif
