/* Windows, the equal parts of a heap's reservation, and queues of them. */
#ifndef ELDER_FRAMEWORK_MEMORY_WINDOW_H
#define ELDER_FRAMEWORK_MEMORY_WINDOW_H

#include "framework/base/object.h"

/* A slot is remembered when its target's stamp is below its own window's. The top byte orders
   the generations, and the rest the windows of an older-first generation. */
enum {
    STAMP_RANK_SHIFT = 56
};
#define STAMP_YOUNG_LARGE ((elder_stamp)1)
#define STAMP_OF_GENERATION(index) ((elder_stamp)((index) + 1) << STAMP_RANK_SHIFT)
/* Of all that only marking collects. */
#define STAMP_OLD ((elder_stamp)127 << STAMP_RANK_SHIFT)

/* Of old windows that a compaction has chosen, so that the barrier notes what refers into them. */
#define STAMP_CHOSEN ((elder_stamp)126 << STAMP_RANK_SHIFT)

enum window_use {
    WINDOW_FREE,  /* or taken, and not yet holding anything */
    WINDOW_SMALL, /* objects, none of which crosses its end */
    WINDOW_LARGE, /* a part of one large object */
};

/* What a copying collection does with a window. Between the two, the number is one more than that
   of the generation to which its survivors go. */
enum fate {
    FATE_STAY = 0,
    FATE_LARGE = 255, /* freed unless it is reached */
};

/* A hash table of struct identity, by address. */
struct identities {
    struct identity **buckets; /* NULL: one chain, `only` */
    struct identity *only;
    uint32_t size, count;
};

struct window {
    struct window *next, *previous; /* a large object's first window stands for it in queues */
    enum window_use use;
    unsigned pins;
    bool verified; /* the verifier is reading it */
    /* Its objects; of a large object, just the slots that lie in this window. */
    elder_value *start, *top;
    size_t resident; /* bytes from its base that may be backed by memory; the rest are zeros */

    /* Once marking number `epoch` has finished, a word below `tams` is live only if marked. */
    uint64_t epoch;
    elder_value *tams;
    elder_value *previous_tams; /* the same until then, by the previous bits; or NULL */
    size_t live;                /* words below `tams`, once swept */
    /* Not NULL while its holes are marked ahead: below this, they hold new objects or zeros. */
    elder_value *filled;
    size_t holes;      /* bytes of them on offer, or being filled */
    bool being_filled; /* someone has taken them */

    elder_value *crossed; /* the crossing map is right up to here */
    struct identities identities;

    struct window *head; /* a large object's first window, which holds the following */
    elder_value *object;
    size_t span;   /* windows */
    size_t needed; /* bytes, in whole pages */
    bool reached;
    bool aged; /* it has outlived a copying collection */
};

struct queue {
    struct window *first, *last; /* the oldest and the youngest */
    size_t count;
    bool open; /* objects may be added to `last` */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_WINDOW(name, queue)                                                               \
    for (struct window *name = (queue)->first, *name##_next;                                       \
         (name) != NULL && (name##_next = (name)->next, true); (name) = name##_next)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline struct range window_objects(const struct window *window)
{
    return (struct range){window->start, window->top};
}

/* A compactor has filled a small window anew, with live objects up to `top`. */
static inline void window_refill(struct window *window, elder_value *top)
{
    window->top = top;
    window->tams = NULL;
    window->holes = 0;
    window->crossed = window->start;
}

/* How many windows an entry of a queue stands for; they are adjacent. */
static inline size_t window_span(const struct window *window)
{
    return window->use == WINDOW_LARGE ? window->span : 1;
}

/* Moves all of `from` to the young end of `to`. */
static inline void queue_splice(struct queue *to, struct queue *from)
{
    if (from->first == NULL)
        return;
    from->first->previous = to->last;
    *(to->last != NULL ? &to->last->next : &to->first) = from->first;
    to->last = from->last;
    to->count += from->count;
    to->open = from->open;
    *from = (struct queue){0};
}

/* Leaves the queue closed. */
static inline void queue_append(struct queue *queue, struct window *window)
{
    window->next = NULL;
    queue_splice(queue, &(struct queue){.first = window, .last = window, .count = 1});
}

static inline void queue_remove(struct queue *queue, struct window *window)
{
    if (window == queue->last)
        queue->open = false;
    *(window->previous != NULL ? &window->previous->next : &queue->first) = window->next;
    *(window->next != NULL ? &window->next->previous : &queue->last) = window->previous;
    queue->count--;
}

/* The oldest, or NULL. */
static inline struct window *queue_take(struct queue *queue)
{
    struct window *const window = queue->first;
    if (window != NULL)
        queue_remove(queue, window);
    return window;
}

#endif
