/* Bidirectional objects (Adam, chapter 4.1): `[slot n-1] ... [slot 0] [header] [raw words]`.
 *
 * Inside the library an object is the address of its header. Read upwards from any word that is
 * not raw, memory is slots until a header says how many raw words to skip. A gap between objects
 * is zeros, which read as empty slots, so there are no filler objects. */
#ifndef ELDER_FRAMEWORK_BASE_OBJECT_H
#define ELDER_FRAMEWORK_BASE_OBJECT_H

#include "framework/base/bits.h"

#include <elder.h>

enum {
    WORD = sizeof(elder_value),
    WORD_SHIFT = 3,
    /* Padding with no raw word to pad: no object of the embedder's looks like this. */
    HEADER_INTERNAL = 1 << ELDER_PADDING_SHIFT,
};

static constexpr elder_value ADDRESS_BITS = 0x0000FFFFFFFFFFF8;

/* All that is needed to read a word. Hot loops copy it, to keep it in registers. */
struct layout {
    elder_value reference_bits, reference_origin;
    elder_value header_mask, header_tag;
    elder_value *base;
    size_t words;         /* in the reservation */
    unsigned window_bits; /* log2 of the words in a window */
};

/* A stretch of words, [first, end). */
struct range {
    elder_value *first, *end;
};

/* A bare address is never a header, which is how a forwarded object shows. */
ELDER_INLINE bool is_header(const struct layout *layout, elder_value word)
{
    return (word & layout->header_mask) == layout->header_tag;
}

/* Below layout->words only for a reference. */
ELDER_INLINE size_t target_index(const struct layout *layout, elder_value value)
{
    return elder_word_index(value, layout->reference_bits, layout->reference_origin);
}

/* Null for an immediate. */
ELDER_INLINE elder_value *target_of(const struct layout *layout, elder_value value)
{
    const size_t index = target_index(layout, value);
    return index < layout->words ? layout->base + index : nullptr;
}

ELDER_INLINE size_t word_index(const struct layout *layout, const elder_value *word)
{
    return (size_t)(word - layout->base);
}

ELDER_INLINE size_t window_index(const struct layout *layout, const elder_value *word)
{
    return word_index(layout, word) >> layout->window_bits;
}

/* Whether an address lies in the reservation. */
ELDER_INLINE bool layout_contains(const struct layout *layout, const elder_value *word)
{
    return (uintptr_t)word - (uintptr_t)layout->base < layout->words * WORD;
}

/* Whether a value refers into a window whose entry in the table is not 0. */
ELDER_INLINE bool refers_into(const struct layout *layout, const uint8_t *windows,
                              elder_value value)
{
    const size_t index = target_index(layout, value);
    return index < layout->words && windows[index >> layout->window_bits] != 0;
}

static inline elder_value reference_to(const struct layout *layout, const elder_value *object)
{
    return layout->reference_origin + word_index(layout, object) * WORD;
}

/* Of a word that has a reference's tag, wherever it points. */
ELDER_INLINE elder_value *address_in(elder_value reference)
{
    return (elder_value *)(reference & ADDRESS_BITS);
}

/* Adding the distance keeps the reference's tag. */
ELDER_INLINE elder_value retarget(elder_value reference, const elder_value *from,
                                  const elder_value *to)
{
    return reference + ((uintptr_t)to - (uintptr_t)from);
}

/* A mutator may be shrinking the object, so a thread beside it reads the header so, and once. */
ELDER_INLINE elder_value load_header(const elder_value *object)
{
    return RELAXED_LOAD(object);
}

/* These two are for objects that are not large. */
ELDER_INLINE size_t header_slots(elder_value header)
{
    return (uint16_t)(header >> ELDER_SLOTS_SHIFT);
}

ELDER_INLINE size_t header_raw_words(elder_value header)
{
    return (uint16_t)(header >> ELDER_WORDS_SHIFT);
}

ELDER_INLINE struct range small_extent(elder_value *object)
{
    const elder_value header = load_header(object);
    return (struct range){object - header_slots(header), object + 1 + header_raw_words(header)};
}

ELDER_INLINE elder_value *first_slot(elder_value *object)
{
    return object - elder_slots_in(load_header(object));
}

/* The header and the raw words. */
static inline struct range raw_extent(elder_value *object)
{
    const elder_value header = load_header(object);
    const size_t words = header & ELDER_HEADER_LARGE
                             ? divide_up(elder_byte_count((const elder_object *)object), WORD)
                             : header_raw_words(header);
    return (struct range){object, object + 1 + words};
}

static inline size_t range_words(struct range range)
{
    return (size_t)(range.end - range.first);
}

static inline bool range_holds(struct range range, const elder_value *word)
{
    return (uintptr_t)word - (uintptr_t)range.first < (uintptr_t)range.end - (uintptr_t)range.first;
}

/* The whole words among those bytes. */
static inline struct range words_within(const void *start, size_t bytes)
{
    const uintptr_t first = round_up((uintptr_t)start, WORD);
    const uintptr_t end = ((uintptr_t)start + bytes) / WORD * WORD;
    return (struct range){(elder_value *)first, (elder_value *)max_size(first, end)};
}

/* Empty if they do not overlap. */
static inline struct range range_overlap(struct range one, struct range other)
{
    elder_value *const first = one.first > other.first ? one.first : other.first;
    elder_value *const end = one.end < other.end ? one.end : other.end;
    return (struct range){first, end > first ? end : first};
}

static inline size_t object_bytes(elder_value *object)
{
    return (size_t)(raw_extent(object).end - first_slot(object)) * WORD;
}

/* Takes the next object off a range that starts at a word that is not raw; null at its end. */
ELDER_INLINE elder_value *next_object(const struct layout *layout, struct range *range)
{
    for (elder_value *word = range->first; word < range->end; word++) {
        const elder_value value = RELAXED_LOAD(word);
        if (is_header(layout, value)) {
            range->first = word + 1 + header_raw_words(value);
            return word;
        }
    }
    return nullptr;
}

#endif
