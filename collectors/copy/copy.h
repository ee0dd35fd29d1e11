/* Copying one object: what the copiers share. It is all inline, so that a copier's loop keeps
   this struct in registers. A copied object's header is replaced by the copy's address. */
#ifndef ELDER_COLLECTORS_COPY_COPY_H
#define ELDER_COLLECTORS_COPY_COPY_H

#include "framework/collection/evacuation.h"
#include "framework/runtime/heap.h"

#include <string.h>

struct copying {
    struct layout layout;
    const uint8_t *fates;
    struct evacuation *evacuation;
    struct copy_context *context;
    elder_value noticed;
    unsigned fate; /* whose destination the next two belong to */
    elder_value *cursor, *end;
    /* The last header copied to this destination that needed no special care, and its sizes. */
    elder_value shape;
    size_t slots, words;
};

ELDER_INLINE struct copying copying_begin(struct evacuation *evacuation,
                                          struct copy_context *context)
{
    const elder_heap *const heap = evacuation->scan.heap;
    return (struct copying){.layout = heap->memory.layout,
                            .fates = heap->fates,
                            .evacuation = evacuation,
                            .context = context,
                            .noticed = ephemerons_noticed_bits(&evacuation->ephemerons),
                            .fate = FATE_STAY,
                            .cursor = heap->memory.layout.base,
                            .end = heap->memory.layout.base};
}

ELDER_INLINE void copying_sync(const struct copying *copying)
{
    copy_context_destination(copying->context, copying->fate)->window->top = copying->cursor;
}

ELDER_INLINE void copying_switch(struct copying *copying, unsigned fate, size_t words)
{
    copying_sync(copying);
    struct destination *const destination = copy_context_destination(copying->context, fate);
    if (destination->window->top + words > destination->end)
        copy_context_extend(copying->context, destination, words);
    copying->fate = fate;
    copying->cursor = destination->window->top;
    copying->end = destination->end;
}

/* Most objects are a few words: two moves that may overlap beat a loop or a call. */
ELDER_INLINE void copy_words(elder_value *to, const elder_value *from, size_t words)
{
    if (ELDER_LIKELY(words - 2 <= 2)) {
        memcpy(to, from, 2 * sizeof *to);
        memcpy(to + words - 2, from + words - 2, 2 * sizeof *to);
    } else if (words - 5 <= 3) {
        memcpy(to, from, 4 * sizeof *to);
        memcpy(to + words - 4, from + words - 4, 4 * sizeof *to);
    } else {
        memcpy(to, from, words * sizeof *to);
    }
}

struct survivor {
    elder_value *object;
    size_t unvisited; /* its slots, if it has just been copied and they need visiting */
};

ELDER_INLINE elder_value *copy_object(struct copying *copying, elder_value *object, size_t slots,
                                      size_t words)
{
    elder_value *const copy = copying->cursor + slots;
    copy_words(copying->cursor, object - slots, words);
    copying->cursor += words;
    *object = (uintptr_t)copy;
    return copy;
}

/* For an object that is condemned, with that fate. False if it is to stay where it is. */
ELDER_INLINE bool copying_make_room(struct copying *copying, const elder_value *object,
                                    unsigned fate, size_t words)
{
    if (ELDER_LIKELY(fate == copying->fate && copying->cursor + words <= copying->end))
        return true;
    if (fate >= FATE_PINNED &&
        (fate = evacuation_reach(copying->evacuation, copying->context, object, fate)) == FATE_STAY)
        return false;
    copying_switch(copying, fate, words);
    return true;
}

/* The object is condemned, with that fate. */
ELDER_INLINE struct survivor copy_survivor(struct copying *copying, elder_value *object,
                                           unsigned fate)
{
    const elder_value header = *object;
    if (ELDER_LIKELY(header == copying->shape && fate == copying->fate &&
                     copying->cursor + copying->words <= copying->end))
        return (struct survivor){copy_object(copying, object, copying->slots, copying->words),
                                 copying->slots};
    if (!is_header(&copying->layout, header))
        return (struct survivor){(elder_value *)header, 0};
    const size_t slots = header_slots(header);
    const size_t words = slots + 1 + header_raw_words(header);
    if (!copying_make_room(copying, object, fate, words))
        return (struct survivor){object, 0};
    elder_value *const copy = copy_object(copying, object, slots, words);
    if (ELDER_UNLIKELY(header & copying->noticed))
        return (struct survivor){copy,
                                 evacuation_notice(copying->evacuation, object, copy) ? slots : 0};
    copying->shape = header;
    copying->slots = slots;
    copying->words = words;
    return (struct survivor){copy, slots};
}

/* The internal barrier (Adam, chapter 9.6), for a slot of a copy. */
ELDER_INLINE void copying_remember(const struct copying *copying, elder_value *slot,
                                   const elder_value *target)
{
    /* No window is smaller, so the test needs no register for the true size. */
    if (ELDER_LIKELY(((uintptr_t)slot ^ (uintptr_t)target) < MIN_WINDOW))
        return;
    elder_heap *const heap = copying->evacuation->scan.heap;
    const elder_stamp stamp = heap_stamp_of(heap, target);
    if (stamp >= heap_stamp_of(heap, slot))
        return;
    copying->context->has_recorded = true;
    remember_as(heap, slot, stamp);
}

/* Brings a slot of a copy up to date, unless the survivor has slots to visit: storing the reference
   is then left to the caller. `*object` receives what the slot referred to. */
ELDER_INLINE struct survivor copy_slot(struct copying *copying, elder_value *slot,
                                       elder_value value, elder_value **object)
{
    const size_t index = target_index(&copying->layout, value);
    if (index >= copying->layout.words)
        return (struct survivor){};
    *object = address_in(value);
    const unsigned fate = copying->fates[index >> copying->layout.window_bits];
    const struct survivor survivor =
        fate != FATE_STAY ? copy_survivor(copying, *object, fate) : (struct survivor){*object, 0};
    copying_remember(copying, slot, survivor.object);
    if (survivor.unvisited == 0)
        *slot = retarget(value, *object, survivor.object);
    return survivor;
}

/* For a root or a remembered slot, which the concurrent marker may be reading. */
/* NOLINTNEXTLINE(readability-non-const-parameter): it is written atomically. */
ELDER_INLINE struct survivor copy_root(struct copying *copying, elder_value *root)
{
    const size_t index = target_index(&copying->layout, *root);
    elder_value *const object = copying->layout.base + index;
    const struct survivor survivor =
        copy_survivor(copying, object, copying->fates[index >> copying->layout.window_bits]);
    RELAXED_STORE(root, retarget(*root, object, survivor.object));
    return survivor;
}

/* A depth-first walk has come to a copy's header. Gives the parent slot its reference, and goes on
   from the slot after that. */
ELDER_INLINE void path_ascend(elder_value **slot, elder_value **parent)
{
    const elder_value link = **parent;
    elder_value *const above = address_in(link);
    RELAXED_STORE(*parent, retarget(link, above, *slot));
    *slot = *parent + 1;
    *parent = above;
}

#endif
