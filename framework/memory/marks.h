/* Mark bits, and a window's passage through a marking: prepared, traced, judged, swept.
 *
 * Every word of a live object is marked, so a slot can be judged without finding its object, and
 * a count of bits is a distance. Dead objects in a judged window may hold dangling references:
 * whatever reads such a window goes by marks_next_live, which follows a copy of the old bits while
 * a concurrent marking makes new ones.
 *
 * Holes that may be filled during a concurrent marking are marked ahead, so the marker never looks
 * into them. When it is over, those that were not filled are unmarked. A marked stretch can thus
 * hold zeros between its objects. */
#ifndef ELDER_FRAMEWORK_MEMORY_MARKS_H
#define ELDER_FRAMEWORK_MEMORY_MARKS_H

#include "framework/memory/space.h"

enum {
    BLOCK_WORDS = 64
}; /* one word of the bitmap */

enum tracing {
    UNTRACED, /* what it holds counts as live */
    TRACED_WHOLE,
    TRACED_PARTLY, /* objects may be added above `tams`, and they count as live */
    TRACED_LARGE,
};

struct marks {
    uint64_t *bits;
    uint64_t *previous; /* NULL unless marking is concurrent */
    /* By block: 0, or one more than the place in it of some marked header. The bits do not show
       where one object ends and the next begins; parsing from an anchor does. */
    uint8_t *anchors;
    uint8_t *traced;   /* by window: an enum tracing */
    uint64_t finished; /* markings */
    size_t next_swept; /* a ticket for the workers of a pause */
    bool concurrent;   /* stores must shade what they overwrite */
};

bool marks_init(struct marks *marks, struct space *space, bool concurrent);

/* Makes an entry of a queue traced by the next marking. While the program runs, it must not be the
   last of its queue; and its holes are marked ahead if the caller has set `filled`. */
void marks_prepare(elder_heap *heap, struct window *window, bool concurrent);
/* Makes it untraced, and counts what is live in it. */
void marks_sweep(elder_heap *heap, struct window *window);
size_t marks_live_bytes(const struct window *window);
/* Marks the objects of a swept or untraced window that no marking has judged. */
void marks_adopt(elder_heap *heap, struct window *window);

/* The window's next holes, those in the range, now hold objects and zeros that count as live. */
void marks_fill(elder_heap *heap, struct window *window, struct range range);

/* Takes the next stretch of live words off a range of the window; false at its end. A stretch
   begins where the range did or where an object does. */
bool marks_next_live(const elder_heap *heap, const struct window *window, struct range *range,
                     struct range *live);
/* Likewise during a marking, beside mutators: of the words that it may trace. */
bool marks_next_traced(const elder_heap *heap, const struct window *window, struct range *range,
                       struct range *live);
/* Whether the last marking that judged the word's window left it alive. */
bool marks_spared(const elder_heap *heap, const elder_value *word);

/* During a marking: whether it has reached the object, or need not. */
bool marks_reached(const elder_heap *heap, const elder_value *object);
/* Marks it, unless that is so. Of threads that race to, at least one gets true. */
bool marks_reach(const elder_heap *heap, const elder_value *object);
/* The marked object that holds a marked word; NULL for a zero between objects. */
elder_value *marks_object_at(const elder_heap *heap, elder_value *word);

/* The first word of the range whose bit has that value, or its end. */
ELDER_INLINE elder_value *marks_find(const struct layout *layout, const uint64_t *bits,
                                     struct range range, bool marked)
{
    return layout->base + bitmap_find(bits, word_index(layout, range.first),
                                      word_index(layout, range.end), marked);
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

static inline bool marks_decide(const struct marks *marks, const struct window *window)
{
    return window->tams != NULL && window->epoch <= marks->finished;
}

#endif
