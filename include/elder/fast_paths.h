/* What the inline functions of <elder.h> are made of. Nothing here is for direct use.
   Any change to a struct or constant in this file needs a new ELDER_LAYOUT; a field added at the
   end of elder_mutator_start does not. */
#ifndef ELDER_FAST_PATHS_H
#define ELDER_FAST_PATHS_H

#include <elder/types.h>

#ifndef ELDER_BARRIER
#define ELDER_BARRIER ELDER_BARRIER_ANY
#endif

#ifdef ELDER_ACCESS_BARRIERS
#define ELDER_OPTED_IN true
#else
#define ELDER_OPTED_IN false
#endif

#define ELDER_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define ELDER_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
/* The concurrent marker reads slots while mutators write them. */
#define ELDER_WRITE(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)

enum {
    ELDER_LAYOUT = 1,

    /* A header's fields stay inside bits 3..47; the rest belong to the embedder's encoding. */
    ELDER_HEADER_LARGE = 1 << 3, /* 32 bits of slot count; the byte count is below the slots */
    ELDER_HEADER_EPHEMERON = 1 << 4,
    ELDER_PADDING_SHIFT = 5, /* unused bytes in the last raw word */
    ELDER_KIND_SHIFT = 8,
    ELDER_SLOTS_SHIFT = 16,
    ELDER_WORDS_SHIFT = 32,
    ELDER_MAX_KIND = 255,

    /* Within both of these, no setting makes an object large. */
    ELDER_INLINE_SLOTS = 31,
    ELDER_INLINE_BYTES = 256,

    ELDER_MAX_PUSH = 1 << 30,
    ELDER_LEAST_REFERENCE = 1 << 21, /* a heap's address is a multiple of this, and not 0 */
    ELDER_NEAR_SHIFT = 16,           /* shifts out a reference's high tag */
};

enum {
    ELDER_SHAPES = 64,
    ELDER_SHAPES_PER_KIND = 7,
    /* In a heap's `layout` argument: sizeof(struct elder_mutator_start), or 0 for just the head. */
    ELDER_START_SHIFT = 16,
    ELDER_HAS_ACCESS_BARRIERS = 1 << 15, /* there too */
};

/* What a new object's raw bytes hold. */
enum elder_raw {
    ELDER_RAW_ZEROED,
    ELDER_RAW_UNDEFINED,
};

/* How a scheme notes an interesting slot. */
enum elder_recording {
    ELDER_RECORD_LOG, /* append it to the thread's log, which the scheme empties */
    ELDER_RECORD_BYTE,
    ELDER_RECORD_BIT,
    ELDER_RECORD_WORD,
};

/* A window's place in the order of collection: lower stamps are condemned first. */
typedef uint64_t elder_stamp;

/* The start of every mutator. Other threads write only `limit` and `stop` outside pauses. */
struct elder_mutator_head {
    elder_value *cursor;
    uintptr_t limit; /* 0 while a stop is being asked for */
    elder_value header_tag;
    uintptr_t near; /* the window size << ELDER_NEAR_SHIFT; 0 while `watching` */
    elder_value *roots_top, *roots_end, *roots_base;
    bool stop;
    bool watching; /* marking, or counting */
    bool conditional;
    uint8_t window_shift, card_shift;
    enum elder_recording recording;

    elder_value reference_bits;   /* the reference mask and the address mask */
    elder_value reference_origin; /* a reference to the heap's first word */
    uintptr_t heap_words, heap_base;
    const elder_stamp *stamps;
    elder_value counting;

    elder_value **log_top, **log_end;
    union {
        uint8_t *bytes;
        uint64_t *words;
    } cards;
    const bool *dirty_windows;
};

/* Where a thread allocates. The head's first two fields are the one that most shapes share. */
struct elder_buffer {
    elder_value *cursor;
    uintptr_t limit;
};

/* Each does the whole access. `holder` is the slot's object, or NULL if that is not known. */
typedef elder_value elder_load_barrier(elder_mutator *mutator, const elder_object *holder,
                                       const elder_value *slot);
typedef void elder_store_barrier(elder_mutator *mutator, const elder_object *holder,
                                 elder_value *slot, elder_value value);

struct elder_mutator_start {
    struct elder_mutator_head head;
    struct elder_buffer *buffers[ELDER_SHAPES]; /* NULL for the head's */
    /* The access barriers. Each is NULL while the collector needs none. */
    elder_load_barrier *load;
    elder_store_barrier *store;
    bool guards_bytes; /* only elder_data can tell where a moving object's raw bytes are */
};

/* For code that allocates from its shape's buffer, and for code that knows only the head's. */
ELDER_API elder_object *elder_alloc_by_shape(elder_mutator *mutator, unsigned kind, size_t slots,
                                             size_t bytes, enum elder_raw raw);
ELDER_API elder_object *elder_alloc_slow(elder_mutator *mutator, unsigned kind, size_t slots,
                                         size_t bytes);
/* As elder_alloc_aligned, but it is the header that lies on a multiple of 16 bytes. */
ELDER_API elder_object *elder_alloc_header_aligned(elder_mutator *mutator, unsigned kind,
                                                   size_t slots, size_t bytes);
ELDER_API void elder_poll_slow(elder_mutator *mutator);
/* Does the whole store, so that its caller need keep nothing across the call. */
ELDER_API void elder_store_watched(elder_mutator *mutator, elder_value *slot, elder_value value);
ELDER_API void elder_log_filled(elder_mutator *mutator);
ELDER_API void elder_window_dirtied(elder_mutator *mutator, const elder_value *slot);
ELDER_API void elder_roots_overflowed(elder_mutator *mutator, size_t count) __attribute__((cold));
ELDER_API void elder_roots_underflowed(elder_mutator *mutator, size_t count) __attribute__((cold));

/* How many heaps may have two addresses for an object just now. The next three are for that time.
 */
ELDER_API unsigned elder_doubled_heaps;
ELDER_API elder_value elder_current_header(const elder_object *object);
ELDER_API elder_object *elder_expose(elder_object *object);
ELDER_API bool elder_same_slow(elder_mutator *mutator, elder_value one, elder_value other);

ELDER_INLINE bool elder_may_be_doubled(void)
{
    return ELDER_OPTED_IN &&
           ELDER_UNLIKELY(__atomic_load_n(&elder_doubled_heaps, __ATOMIC_RELAXED) != 0);
}

ELDER_INLINE elder_value elder_header_of(const elder_object *object)
{
    return elder_may_be_doubled() ? elder_current_header(object) : *(const elder_value *)object;
}

ELDER_INLINE size_t elder_slots_in(elder_value header)
{
    const elder_value fields = header >> ELDER_SLOTS_SHIFT;
    return header & ELDER_HEADER_LARGE ? (uint32_t)fields : (uint16_t)fields;
}

ELDER_INLINE const struct elder_mutator_start *elder_start(const elder_mutator *mutator)
{
    return (const struct elder_mutator_start *)mutator;
}

ELDER_INLINE elder_value elder_read(elder_mutator *mutator, const elder_object *holder,
                                    const elder_value *slot)
{
    if (!ELDER_OPTED_IN)
        return *slot;
    elder_load_barrier *const barrier = elder_start(mutator)->load;
    return ELDER_UNLIKELY(barrier != NULL) ? barrier(mutator, holder, slot)
                                           : __atomic_load_n(slot, __ATOMIC_RELAXED);
}

/* False if the store is left to the caller. */
ELDER_INLINE bool elder_divert(elder_mutator *mutator, const elder_object *holder,
                               elder_value *slot, elder_value value)
{
    if (!ELDER_OPTED_IN || ELDER_LIKELY(elder_start(mutator)->store == NULL))
        return false;
    elder_start(mutator)->store(mutator, holder, slot, value);
    return true;
}

ELDER_INLINE struct elder_mutator_head *elder_head(elder_mutator *mutator)
{
    return (struct elder_mutator_head *)mutator;
}

/* A sum that overflows is a size that no object has. */
ELDER_INLINE size_t elder_add_sizes(size_t one, size_t other)
{
    return one + other < one ? SIZE_MAX : one + other;
}

ELDER_INLINE elder_value elder_header_fields(unsigned kind, size_t slots, size_t bytes)
{
    return (0 - bytes) % 8 << ELDER_PADDING_SHIFT | (elder_value)kind << ELDER_KIND_SHIFT |
           slots << ELDER_SLOTS_SHIFT | (bytes + 7) / 8 << ELDER_WORDS_SHIFT;
}

/* Zeroes a new object's slots and raw words, and maybe its header. Doing it here touches each
   cache line once, where zeroing TLABs beforehand would touch it twice. */
ELDER_INLINE void elder_zero_around(elder_value *header, size_t slots, size_t raw_words)
{
    if (__builtin_constant_p(slots + raw_words) && slots + raw_words <= 8) {
        __builtin_memset(header - slots, 0, slots * sizeof *header);
        __builtin_memset(header + 1, 0, raw_words * sizeof *header);
    } else if (slots + raw_words != 0) {
        elder_value *const last_pair = header + raw_words - 1;
        for (elder_value *pair = header - slots; pair < last_pair; pair += 2) {
            __builtin_memset(pair, 0, 2 * sizeof *pair);
            __asm__("" : "+r"(pair)); /* or the loop becomes a call, or a slow `rep stos` */
        }
        __builtin_memset(last_pair, 0, 2 * sizeof *header);
    }
}

ELDER_INLINE bool elder_is_inline(unsigned kind, size_t slots, size_t bytes)
{
    return slots <= ELDER_INLINE_SLOTS && bytes <= ELDER_INLINE_BYTES && kind <= ELDER_MAX_KIND;
}

/* Objects of one kind and size have one shape. `words` counts the header. */
ELDER_INLINE size_t elder_shape_of(unsigned kind, size_t words)
{
    return ((size_t)kind * ELDER_SHAPES_PER_KIND + words) % ELDER_SHAPES;
}

ELDER_INLINE elder_object *elder_bump(elder_mutator *mutator, unsigned kind, size_t slots,
                                      size_t bytes, enum elder_raw raw)
{
    if (ELDER_UNLIKELY(!elder_is_inline(kind, slots, bytes)))
        return NULL;
    const struct elder_mutator_start *const start = (struct elder_mutator_start *)mutator;
    const size_t raw_words = (bytes + 7) / 8;
    struct elder_buffer *const own = start->buffers[elder_shape_of(kind, slots + 1 + raw_words)];
    struct elder_buffer *buffer = (struct elder_buffer *)mutator;
    if (ELDER_UNLIKELY(own != NULL)) {
        buffer = own;
        __asm__ volatile(""); /* a branch: a cursor whose address waits for a load is slower */
    }
    elder_value *const header = buffer->cursor + slots;
    elder_value *const end = header + 1 + raw_words;
    if (ELDER_UNLIKELY((uintptr_t)end > __atomic_load_n(&buffer->limit, __ATOMIC_RELAXED)))
        return NULL;
    buffer->cursor = end;
    elder_zero_around(header, slots, raw == ELDER_RAW_ZEROED ? raw_words : 0);
    *header = start->head.header_tag | elder_header_fields(kind, slots, bytes);
    return (elder_object *)header;
}

/* The index in the heap of the word that a reference points at. A wrong tag is rotated to the
   top, so one comparison with the heap's size rejects every other value. */
ELDER_INLINE uintptr_t elder_word_index(elder_value value, elder_value bits, elder_value origin)
{
    const uintptr_t offset = (value & bits) - origin;
    return offset >> 3 | offset << 61;
}

ELDER_INLINE uintptr_t elder_distance(const elder_value *slot, elder_value value)
{
    return ((uintptr_t)slot ^ value) << ELDER_NEAR_SHIFT;
}

/* A value that the compiler knows to be too small for a reference needs no filter. */
ELDER_INLINE bool elder_is_known_small(elder_value value)
{
    return __builtin_constant_p(value < ELDER_LEAST_REFERENCE) && value < ELDER_LEAST_REFERENCE;
}

/* The first filter: a store within one window needs nothing more. */
ELDER_INLINE bool elder_is_near(const struct elder_mutator_head *head, const elder_value *slot,
                                elder_value value)
{
    const enum elder_barrier compiled = ELDER_BARRIER;
    return compiled == ELDER_BARRIER_NONE ||
           (elder_is_known_small(value) ? 0 : elder_distance(slot, value)) < head->near;
}

/* The second: will the target be condemned before the slot's own window? */
ELDER_INLINE bool elder_is_interesting(const struct elder_mutator_head *head,
                                       const elder_value *slot, elder_value value)
{
    if (elder_is_known_small(value))
        return false;
    const uintptr_t target = elder_word_index(value, head->reference_bits, head->reference_origin);
    if (target >= head->heap_words)
        return false;
    const uintptr_t source = (uintptr_t)slot - head->heap_base;
    if (ELDER_UNLIKELY(source >> 3 >= head->heap_words))
        return false; /* a static object's slots are roots */
    return __atomic_load_n(&head->stamps[target << 3 >> head->window_shift], __ATOMIC_RELAXED) <
           __atomic_load_n(&head->stamps[source >> head->window_shift], __ATOMIC_RELAXED);
}

ELDER_INLINE enum elder_recording elder_recording_of(const struct elder_mutator_head *head)
{
    const enum elder_barrier compiled = ELDER_BARRIER;
    return compiled == ELDER_BARRIER_ANY          ? head->recording
           : compiled == ELDER_BARRIER_CARDS      ? ELDER_RECORD_BYTE
           : compiled == ELDER_BARRIER_CARD_BITS  ? ELDER_RECORD_BIT
           : compiled == ELDER_BARRIER_CARD_WORDS ? ELDER_RECORD_WORD
                                                  : ELDER_RECORD_LOG;
}

/* Not forced inline: with every scheme in it, one copy for each source file is the better code. */
static inline __attribute__((unused)) void elder_record(elder_mutator *mutator, elder_value *slot)
{
    struct elder_mutator_head *const head = elder_head(mutator);
    const enum elder_recording recording = elder_recording_of(head);
    if (recording == ELDER_RECORD_LOG) {
        elder_value **const top = head->log_top;
        *top = slot;
        head->log_top = top + 1;
        if (ELDER_UNLIKELY(top + 1 == head->log_end))
            elder_log_filled(mutator);
        return;
    }
    const uintptr_t offset = (uintptr_t)slot - head->heap_base;
    const uintptr_t card = offset >> head->card_shift;
    if (recording == ELDER_RECORD_BYTE) {
        if (head->conditional && __atomic_load_n(&head->cards.bytes[card], __ATOMIC_RELAXED))
            return;
        ELDER_WRITE(&head->cards.bytes[card], 1);
    } else if (recording == ELDER_RECORD_WORD) {
        if (head->conditional && __atomic_load_n(&head->cards.words[card], __ATOMIC_RELAXED))
            return;
        ELDER_WRITE(&head->cards.words[card], 1);
    } else {
        uint64_t *const word = &head->cards.words[card / 64];
        const uint64_t bit = (uint64_t)1 << card % 64;
        if (head->conditional && __atomic_load_n(word, __ATOMIC_RELAXED) & bit)
            return;
        __atomic_fetch_or(word, bit, __ATOMIC_RELAXED);
    }
    if (ELDER_UNLIKELY(
            !__atomic_load_n(&head->dirty_windows[offset >> head->window_shift], __ATOMIC_RELAXED)))
        elder_window_dirtied(mutator, slot);
}

/* A store, with the write barrier but no access barrier. */
ELDER_INLINE void elder_write(elder_mutator *mutator, elder_value *slot, elder_value value)
{
    const struct elder_mutator_head *const head = elder_head(mutator);
    if (ELDER_LIKELY(elder_is_near(head, slot, value))) {
        ELDER_WRITE(slot, value);
        return;
    }
    if (ELDER_UNLIKELY(head->watching)) {
        if ((*slot | head->counting) != 0) {
            elder_store_watched(mutator, slot, value);
            return;
        }
        if (ELDER_LIKELY(elder_distance(slot, value) >> ELDER_NEAR_SHIFT >> head->window_shift ==
                         0)) {
            ELDER_WRITE(slot, value);
            return;
        }
    }
    ELDER_WRITE(slot, value);
    if (ELDER_UNLIKELY(elder_is_interesting(head, slot, value)))
        elder_record(mutator, slot);
}

#endif
