/* The large-object space (Adam, chapter 6). A large object has a run of pages to itself, and never
 * moves. From the start of the run it is `[byte count] [slots] [header] [raw words]`. One that has
 * lost slots has zeros in their place, and then its byte count again, all of which scans take for
 * slots.
 *
 * Objects of any age may share a window, but the write barrier knows only the window's stamp. So a
 * window has STAMP_YOUNGEST while it holds a part of a young one. Slots there are not remembered: a
 * copying collection reads those of the old objects as roots.
 *
 * Every function that changes anything needs the heap's lock. */
#ifndef ELDER_FRAMEWORK_MEMORY_LARGE_OBJECTS_H
#define ELDER_FRAMEWORK_MEMORY_LARGE_OBJECTS_H

#include "framework/memory/page_runs.h"

enum large_stage {
    STAGE_NEW,
    STAGE_AGED, /* young, and has outlived a copying collection */
    STAGE_OLD,
};

struct large_object {
    struct large_object *next, *previous;
    struct range run;
    elder_value *object;
    enum arena_kind arena;
    enum large_stage stage;
    bool condemned; /* by the copying collection under way, which has not reached it */
    bool reached;   /* by that collection, which has not scanned it */
    bool inherited; /* through a fork */
    bool is_pinned; /* it was allocated so */
    uint64_t epoch; /* the last marking that it was prepared for */
};

struct large_list {
    struct large_object *first, *last;
    size_t count;
};

/* Where the windows are kept. The young ones are those with STAMP_YOUNGEST. */
struct large_queues {
    struct queue *young, *old, *pinned_arrays;
};

struct large_objects {
    struct page_runs runs;
    struct large_object **owners; /* by page; null for a free one */
    struct large_queues queues;
    struct large_list young, old; /* a collection may take objects off these for a while */
    struct large_list hidden;     /* see large_hide */
    size_t bytes;                 /* of their runs */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_LARGE(name, list)                                                                 \
    for (struct large_object *name = (list)->first, *name##_next;                                  \
         (name) != nullptr && (name##_next = (name)->next, true); (name) = name##_next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* large_destroy follows even a failure, and comes before the space goes. */
bool large_init(struct large_objects *large, struct space *space, enum zone array_zone,
                struct large_queues queues);
void large_destroy(struct large_objects *large);

/* An old one, on no list; null if there is no room. The caller zeroes `*stale` and writes the
   header before its next safepoint. */
struct large_object *large_new(struct large_objects *large, size_t slots, size_t bytes, bool pinned,
                               struct range *stale);
/* Lets the caller of large_new pass safepoints while it zeroes. In between, the object seems to
 * have no slots, and no collection frees or marks it. It is then on no list again. */
void large_hide(struct large_objects *large, struct large_object *object);
void large_reveal(struct large_objects *large, struct large_object *object, size_t slots);
/* How many bytes of old slots collections would have to read if it were young. */
size_t large_old_neighbours(const struct large_objects *large, const struct large_object *object);
/* For a new one, before it is enlisted. */
void large_make_young(const struct large_objects *large, struct large_object *object);
/* Puts one that is on no list on that of its stage. */
void large_enlist(struct large_objects *large, struct large_object *object);
/* It is on no list, and the remembered set has none of its slots. */
void large_free(struct large_objects *large, struct large_object *object);

/* The pages that it has shrunk out of; and freeing them. */
struct range large_surplus(const struct large_objects *large, const struct large_object *object);
void large_trim(struct large_objects *large, struct large_object *object);

/* A collection raises the stamps of all young windows, lowers those of the objects that stay young,
   and then requeues. In between, the young queue keeps all of its windows. */
void large_raise_stamps(const struct large_objects *large);
void large_lower_stamps(const struct large_objects *large, const struct large_object *object);
void large_requeue(const struct large_objects *large);

/* Makes every one old. The caller sees to the remembered set. */
void large_promote_all(struct large_objects *large);

void large_list_append(struct large_list *list, struct large_object *object);
void large_list_remove(struct large_list *list, struct large_object *object);

/* The word lies in a large window. Null if its page is free. */
ELDER_INLINE struct large_object *large_at(const struct large_objects *large,
                                           const elder_value *word)
{
    return large->owners[page_of(&large->runs, word)];
}

/* Takes the next object that has any page in the range off it; null at its end. The range lies in
   large windows. */
struct large_object *large_next(const struct large_objects *large, struct range *range);

static inline struct range large_slots(const struct large_object *object)
{
    return (struct range){object->run.first + 1, object->object};
}

static inline size_t large_bytes(const struct large_object *object)
{
    return range_words(object->run) * WORD;
}

/* The windows that hold any of its pages. */
struct stretch large_windows(const struct large_objects *large, const struct large_object *object);

const char *large_check(const struct large_objects *large);

#endif
