/* What the compactors of several passes share (Jones, Hosking and Moss, "The Garbage Collection
 * Handbook", chapter 3). They are sequential. While one runs, a window's fate says whether its
 * objects may move. Each passes constant functions, and the compiler specialises the loops. */
#ifndef ELDER_COLLECTORS_COMPACT_PASSES_H
#define ELDER_COLLECTORS_COMPACT_PASSES_H

#include "collectors/compact/rivals.h"
#include "collectors/compressor/dense_prefix.h"
#include "collectors/compressor/relocation.h"
#include "framework/memory/remnants.h"
#include "framework/runtime/roots.h"

#include <string.h>

enum {
    FATE_MOVE = 1
};

/* Hot loops copy it, to keep it in registers. */
struct pass {
    struct layout layout;
    const uint8_t *fates;
    uint64_t *bits;
    struct compactor_state *state;
};

static inline struct pass pass_over(const elder_heap *heap)
{
    return (struct pass){heap->memory.layout, heap->fates, heap->memory.marks.bits,
                         heap->compactor_state};
}

static inline uint8_t *fate_of(const elder_heap *heap, const struct window *window)
{
    return &heap->fates[space_index(&heap->memory.space, window)];
}

/* The first from this one on whose objects may move, or null. */
static inline struct window *moving_from(const elder_heap *heap, struct window *window)
{
    while (window != nullptr && *fate_of(heap, window) == FATE_STAY)
        window = window->next;
    return window;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared. */
#define FOR_EACH_MOVING(name, heap, first)                                                         \
    for (struct window *name = (first); (name) != nullptr; (name) = moving_from(heap, (name)->next))
/* NOLINTEND(bugprone-macro-parentheses) */

/* These compactors move a window's objects all or none. */
static inline bool is_fixed(const elder_heap *heap, const struct window *window)
{
    return window_should_stay(window) || window_is_obstructed(&heap->memory.space, window);
}

/* Sets the fates, and returns the first window that may move, or null. */
static inline struct window *choose_moving(elder_heap *heap, const struct queue *windows,
                                           size_t slack)
{
    bool prefix = true;
    FOR_EACH_WINDOW (window, windows) {
        if (is_fixed(heap, window) || (prefix && is_dense_enough(heap, window, slack)))
            continue;
        prefix = false;
        *fate_of(heap, window) = FATE_MOVE;
    }
    return moving_from(heap, windows->first);
}

/* The first word of the range whose mark has that value, or its end. */
ELDER_INLINE elder_value *find_mark(const struct pass *pass, struct range range, bool marked)
{
    const struct layout *const layout = &pass->layout;
    return layout->base + bitmap_find(pass->bits, word_index(layout, range.first),
                                      word_index(layout, range.end), marked);
}

/* Takes the next stretch of words whose marks have that value off a range; false at its end. */
ELDER_INLINE bool next_stretch(const struct pass *pass, struct range *rest, bool marked,
                               struct range *stretch)
{
    stretch->first = rest->first = find_mark(pass, *rest, marked);
    stretch->end = rest->first = find_mark(pass, *rest, !marked);
    return stretch->first < stretch->end;
}

/* The first live object's header, or null. The caller moves the range past the object. */
ELDER_INLINE elder_value *first_live(const struct pass *pass, struct range rest)
{
    elder_value *word = find_mark(pass, rest, true);
    if (word == rest.end)
        return nullptr;
    while (!is_header(&pass->layout, *word))
        word++;
    return word;
}

/* ---- Slots ---- */

/* The slot refers to the object, which may move. */
typedef void slot_visitor(const struct pass *pass, elder_value *slot, elder_value *object);

ELDER_INLINE void visit_slot(const struct pass *pass, elder_value *slot, slot_visitor *visit)
{
    if (refers_into(&pass->layout, pass->fates, *slot))
        visit(pass, slot, address_in(*slot));
}

ELDER_INLINE void visit_words(const struct pass *pass, struct range words, slot_visitor *visit)
{
    for (elder_value *word = words.first; word < words.end; word++) {
        if (is_header(&pass->layout, *word))
            word += header_raw_words(*word);
        else
            visit_slot(pass, word, visit);
    }
}

/* The live slots of a window. */
ELDER_INLINE void visit_window(const elder_heap *heap, const struct window *window,
                               slot_visitor *visit)
{
    const struct pass pass = pass_over(heap);
    struct range rest = window_objects(window);
    if (window->use == WINDOW_LARGE) {
        for (struct range slots; marks_next_live(&heap->memory.marks, window, &rest, &slots);)
            visit_words(&pass, slots, visit);
        return;
    }
    for (struct range live; next_stretch(&pass, &rest, true, &live);)
        visit_words(&pass, live, visit);
}

/* Every live slot but those of the windows being compacted. */
ELDER_INLINE void visit_unmoved(const elder_heap *heap, slot_visitor *visit)
{
    for (size_t i = 0; i < UNMOVED_COUNT; i++) {
        if (i == UNMOVED_RAW)
            continue;
        FOR_EACH_WINDOW (window, &heap->memory.unmoved[i])
            visit_window(heap, window, visit);
    }
}

/* The book's updateReferences. `update_root` does for a root what `update` does for a slot. */
ELDER_INLINE void update_references(elder_heap *heap, const struct queue *windows,
                                    void (*update_root)(struct scan *scan, elder_value *root),
                                    slot_visitor *update)
{
    roots_move(&(struct scan){.heap = heap, .targets = heap->fates, .visit = update_root});
    visit_unmoved(heap, update);
    FOR_EACH_WINDOW (window, windows)
        visit_window(heap, window, update);
}

/* ---- Moving ---- */

/* To a place that is elsewhere or not above them. */
ELDER_INLINE void move_words(elder_value *to, struct range words)
{
    enum {
        FEW_WORDS = 8
    };
    if (to == words.first)
        return;
    if (range_words(words) > FEW_WORDS) {
        memmove(to, words.first, range_words(words) * WORD);
        return;
    }
    while (words.first < words.end)
        *to++ = *words.first++;
}

/* The book's `free`, for sliding. It never overtakes the object being placed. */
struct finger {
    struct window *window;
    struct placement placement;
    bool fills; /* in the last pass: a window that it leaves gets its new top */
};

static inline struct finger finger_at(const elder_heap *heap, struct window *window, bool fills)
{
    return (struct finger){window, {window->start, space_end(&heap->memory.space, window)}, fills};
}

ELDER_INLINE bool finger_fits(const struct finger *finger, size_t words)
{
    return words <= (size_t)(finger->placement.end - finger->placement.cursor);
}

ELDER_INLINE void finger_advance(const elder_heap *heap, struct finger *finger)
{
    if (finger->fills)
        finger->window->top = finger->placement.cursor;
    *finger = finger_at(heap, moving_from(heap, finger->window->next), finger->fills);
}

/* Where the first of the words goes. */
ELDER_INLINE elder_value *finger_take(const elder_heap *heap, struct finger *finger, size_t words)
{
    if (ELDER_UNLIKELY(!finger_fits(finger, words)))
        finger_advance(heap, finger);
    finger->placement.cursor += words;
    return finger->placement.cursor - words;
}

/* The last pass. `slide` moves a window's objects to the finger. Windows go in age order, so that
   one's own hashes have left before others come in. */
ELDER_INLINE void slide_windows(elder_heap *heap, struct window *first,
                                void (*slide)(const elder_heap *heap, const struct window *window,
                                              struct finger *finger),
                                hash_forwarder *survivor_of)
{
    struct finger finger = finger_at(heap, first, true);
    FOR_EACH_MOVING (window, heap, first) {
        slide(heap, window, &finger);
        hashes_rekey(&heap->hashes, window, survivor_of);
        window_repack(window, window->start);
    }
    finger.window->top = finger.placement.cursor;
    FOR_EACH_MOVING (window, heap, first)
        *fate_of(heap, window) = FATE_STAY;
}

#endif
