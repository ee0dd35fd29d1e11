/* Mark bits, and a window's passage through a marking: it is prepared, traced and swept.
 *
 * Every word of a live object is marked, not just its ends as in Kermany and Petrank. So a slot is
 * known to be live without finding its object, and a count of bits is a distance.
 *
 * Dead objects below a window's top at mark start may hold dangling references. So whatever reads a
 * window goes by marks_next_live. While a concurrent marking makes new bits, that follows a copy of
 * the old ones, as with the two bitmaps of Detlefs, Flood, Heller and Printezis, "Garbage-First
 * Garbage Collection".
 *
 * Holes that may be filled during a concurrent marking are marked ahead, so the marker never looks
 * into them. Those that were not filled are unmarked afterwards. A marked stretch can therefore
 * hold zeros between its objects. */
#ifndef ELDER_FRAMEWORK_MEMORY_MARKS_H
#define ELDER_FRAMEWORK_MEMORY_MARKS_H

#include "framework/memory/large_objects.h"

enum {
    BLOCK_WORDS = 64
}; /* one word of the bitmap */

enum tracing {
    UNTRACED, /* what it holds counts as live */
    TRACED_WHOLE,
    TRACED_PARTLY, /* objects may be added above `tams`, and they count as live */
    TRACED_LARGE,  /* it holds the header of a large object that is traced */
};

/* Of the large object whose header lies in a page. */
enum large_mark {
    LARGE_UNTRACED, /* it counts as live; or there is none */
    LARGE_UNMARKED,
    LARGE_MARKED,
};

struct marks {
    const struct space *space;
    const struct layout *layout;
    const struct large_objects *large;
    uint64_t *bits;
    uint64_t *previous; /* during a marking that is concurrent, or of a window with rubble */
    /* Of an immovable window: `previous` as it was before the marking. That gains the objects made
       in gaps since, which the marker must not read: their first stores are not atomic. */
    uint64_t *traceable;
    /* The words of the objects that stay, in a window with `only_staying`. Zeros elsewhere. */
    uint64_t *staying;
    /* By block: 0, or one more than the place in it of some marked header. The bits do not show
       where one object ends and the next begins; parsing from an anchor does. */
    uint8_t *anchors;
    uint8_t *traced; /* by window: an enum tracing */
    /* By page: an enum large_mark. A marker reads nothing else of a large object until it finds it
       traced, since a young one may be freed at any time. */
    uint8_t *large_marks;
    uint64_t finished; /* markings */

    bool concurrent; /* stores must shade what they overwrite */
};

bool marks_init(struct marks *marks, struct space *space, const struct layout *layout,
                const struct large_objects *large, bool concurrent);

/* Makes a small window traced by the next marking. While the program runs, it must not be the
   last of its queue; and its holes are marked ahead if the caller has set `filled`. */
void marks_prepare(const struct marks *marks, struct window *window, bool concurrent);
/* Makes it untraced, and counts what is live in it. */
void marks_sweep(const struct marks *marks, struct window *window);
/* The same two for a large object. The second returns whether it is live. */
void marks_prepare_large(const struct marks *marks, struct large_object *object);
bool marks_sweep_large(const struct marks *marks, const struct large_object *object);
/* Marks the objects above the top at mark start of a swept or untraced window. */
void marks_adopt(const struct marks *marks, struct window *window);

/* A new object in a dead run of a swept window counts as live. If the window has been prepared
   again, its holes are marked ahead and the marking has begun. */
void marks_add(const struct marks *marks, struct window *window, struct range object);
/* Makes the window's staying objects its only marked ones, as if a marking had found just those. */
void marks_keep_staying(const struct marks *marks, struct window *window);

/* The window's next holes, those in the range, now hold objects and zeros that count as live. */
void marks_fill(const struct marks *marks, struct window *window, struct range range);

/* Takes the next stretch of live words off a range of the window; false at its end. A stretch
   begins where the range did or where an object does. In a large window it is only slots. */
bool marks_next_live(const struct marks *marks, const struct window *window, struct range *range,
                     struct range *live);
/* Likewise during a marking, beside mutators: of the words that it may trace. */
bool marks_next_traced(const struct marks *marks, const struct window *window, struct range *range,
                       struct range *live);
/* Whether the word is live, going by the last finished marking that traced its window. */
bool marks_spared(const struct marks *marks, const elder_value *word);

/* During a marking: whether it has reached the object, or need not. */
bool marks_reached(const struct marks *marks, const elder_value *object);
/* Marks it, unless that is so. Of threads that race to, at least one gets true. */
bool marks_reach(const struct marks *marks, const elder_value *object);
/* An object as it was at one moment: a mutator may be shrinking it. */
struct sighting {
    elder_value *object;
    struct range extent;
};
/* The marked object that holds a marked word; none for a zero between objects. */
struct sighting marks_object_at(const struct marks *marks, elder_value *word);

/* The first word of the range whose bit has that value, or its end. */
ELDER_INLINE elder_value *marks_find(const struct layout *layout, const uint64_t *bits,
                                     struct range range, bool marked)
{
    return layout->base + bitmap_find(bits, word_index(layout, range.first),
                                      word_index(layout, range.end), marked);
}

/* The next run of dead words; an empty one at the range's end if there is none. */
ELDER_INLINE struct range marks_next_dead(const struct layout *layout, const uint64_t *bits,
                                          struct range range)
{
    range.first = marks_find(layout, bits, range, false);
    return (struct range){range.first, marks_find(layout, bits, range, true)};
}

ELDER_INLINE bool marks_stays(const struct marks *marks, const elder_value *word)
{
    return bitmap_test(marks->staying, word_index(marks->layout, word));
}

ELDER_INLINE uint8_t *marks_of_large(const struct marks *marks, const elder_value *object)
{
    return &marks->large_marks[page_of(&marks->large->runs, object)];
}

/* Whether it has been prepared for a marking, and not yet swept. */
static inline bool marks_trace_large(const struct marks *marks, const struct large_object *object)
{
    return RELAXED_LOAD(marks_of_large(marks, object->object)) != LARGE_UNTRACED;
}

/* In these two, `index` is the word index of an object's header. */
ELDER_INLINE void marks_anchor(const struct marks *marks, size_t index)
{
    RELAXED_STORE(&marks->anchors[index / BLOCK_WORDS], (uint8_t)(index % BLOCK_WORDS + 1));
}

/* For one thread at a time. */
ELDER_INLINE void marks_set(const struct marks *marks, size_t index, elder_value header)
{
    marks_anchor(marks, index);
    bitmap_fill(marks->bits, index - header_slots(header), index + 1 + header_raw_words(header),
                true);
}

/* Whether a finished marking decides what is live below the window's top at mark start. */
static inline bool marks_decide(const struct marks *marks, const struct window *window)
{
    return window->tams != nullptr && window->epoch <= marks->finished;
}

#endif
