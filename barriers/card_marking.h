/* Card marking (Adam, chapters 2.7.1.2 and 11.2), written once for cards of any width: each card
 * scheme's file passes its own as a constant, and the compiler specialises the loops.
 *
 * The table is read as an array of bits, in which a dirty card has the lowest of its own set. The
 * dirty set is the summary level. A scan cleans each card, and dirties it again while any slot in
 * it is still interesting. Unlike in the thesis, objects span cards: see
 * framework/memory/crossings.h. */
#ifndef ELDER_BARRIERS_CARD_MARKING_H
#define ELDER_BARRIERS_CARD_MARKING_H

#include "barriers/schemes.h"
#include "framework/runtime/scan.h"

enum card_width {
    CARD_BIT = 1,
    CARD_BYTE = 8,
    CARD_WORD = 64,
};

ELDER_INLINE bool card_table_init(elder_heap *heap, size_t card, enum card_width width)
{
    struct barrier *const barrier = heap->barrier;
    const size_t bits = heap->memory.space.window_bytes / card * width;
    barrier->card_shift = lowest_bit(card);
    barrier->windows_are_apart = bits % 64 == 0;
    /* Windows that share a byte of the table cannot give it back one by one. */
    barrier->cards.bytes = space_table(&heap->memory.space, divide_up(bits, 8),
                                       bits % 8 == 0 ? TABLE_RETURNABLE : TABLE_KEPT);
    const bool made =
        barrier->cards.bytes != nullptr &&
        crossings_init(&heap->memory.crossings, &heap->memory.space, &heap->memory.layout, card);
    barrier->bytes_per_window = divide_up(bits, 8) + (heap->memory.space.window_bytes / WORD >>
                                                      heap->memory.crossings.granule_bits);
    return made;
}

ELDER_INLINE size_t card_bit(const elder_heap *heap, const elder_value *word, enum card_width width)
{
    return (word_index(&heap->memory.layout, word) * WORD >> heap->barrier->card_shift) * width;
}

ELDER_INLINE void card_table_record(elder_heap *heap, const elder_value *slot,
                                    enum card_width width)
{
    const size_t bit = card_bit(heap, slot, width);
    /* Mutators may be dirtying its neighbours. */
    if (width != CARD_BIT)
        RELAXED_STORE(&heap->barrier->cards.bytes[bit / 8], 1);
    else if (!bitmap_test(heap->barrier->cards.words, bit))
        (void)__atomic_fetch_or(&heap->barrier->cards.words[bit / 64], (uint64_t)1 << bit % 64,
                                __ATOMIC_RELAXED);
    dirty_add(&heap->dirty, window_index(&heap->memory.layout, slot));
}

ELDER_INLINE void card_table_scan(struct scan *scan, struct window *window, enum card_width width)
{
    const elder_heap *const heap = scan->heap;
    uint64_t *const table = heap->barrier->cards.words;
    const size_t card_words = ((size_t)1 << heap->barrier->card_shift) / WORD;
    const size_t end = card_bit(heap, space_end(&heap->memory.space, window), width);
    size_t bit = card_bit(heap, space_base(&heap->memory.space, window), width);
    if (!scan_keeps(scan, window)) {
        bitmap_fill(table, bit, end, false);
        return;
    }
    while ((bit = vectors_find(heap->memory.space.vectors, table, bit, end, true)) < end) {
        /* Adjacent dirty cards are scanned as one. */
        elder_value *const first = heap->memory.layout.base + bit / width * card_words;
        for (; bit < end && bitmap_test(table, bit); bit += width)
            table[bit / 64] &= ~((uint64_t)1 << bit % 64);
        const struct range cards = {first, heap->memory.layout.base + bit / width * card_words};
        /* A unit's crossing entries are written as it is built. */
        if (heap_may_trap(heap))
            heap->parts.concurrent_compactor->build_range(scan->heap, cards);
        scan_range(scan, window, crossings_clip(&heap->memory.crossings, window, cards));
    }
}

/* A dirty card is taken to have one such slot; or, if it follows another, to be all such slots. */
ELDER_INLINE struct backlog card_table_backlog(const elder_heap *heap, enum card_width width)
{
    const struct space *const space = &heap->memory.space;
    const size_t card_words = ((size_t)1 << heap->barrier->card_shift) / WORD;
    size_t dirty = 0, adjacent = 0;
    for (size_t i = 0; i < heap->dirty.count; i++) {
        const struct window *const window = &space->windows[heap->dirty.list[i]];
        const size_t end = card_bit(heap, space_end(space, window), width);
        uint64_t before = 0;
        for (size_t bit = card_bit(heap, space_base(space, window), width); bit < end;
             bit = (bit | 63) + 1) {
            const uint64_t cards = heap->barrier->cards.words[bit / 64] & bitmap_mask(bit, end);
            dirty += count_bits(cards);
            adjacent += count_bits(cards & (cards << (width - 1) << 1 | before >> (64 - width)));
            before = cards;
        }
    }
    return (struct backlog){dirty * card_words, dirty + adjacent * (card_words - 1)};
}

ELDER_INLINE bool card_table_knows(const elder_heap *heap, const elder_value *slot,
                                   enum card_width width)
{
    return bitmap_test(heap->barrier->cards.words, card_bit(heap, slot, width)) &&
           heap->dirty.flags[window_index(&heap->memory.layout, slot)];
}

/* Defines a scheme's `record`, `scan_cards`, `backlog` and `knows`. */
#define CARD_FUNCTIONS(width)                                                                      \
    static void record(elder_heap *heap, elder_value *slot, elder_stamp)                           \
    {                                                                                              \
        card_table_record(heap, slot, width);                                                      \
    }                                                                                              \
    static void scan_one(struct scan *scan, struct window *window)                                 \
    {                                                                                              \
        card_table_scan(scan, window, width);                                                      \
    }                                                                                              \
    static void scan_cards(elder_heap *, struct scan *scan)                                        \
    {                                                                                              \
        dirty_scan(scan, scan_one);                                                                \
    }                                                                                              \
    static struct backlog backlog(const elder_heap *heap)                                          \
    {                                                                                              \
        return card_table_backlog(heap, width);                                                    \
    }                                                                                              \
    static bool knows(const elder_heap *heap, const elder_value *slot, elder_stamp)                \
    {                                                                                              \
        return card_table_knows(heap, slot, width);                                                \
    }

/* Defines a scheme. */
#define CARD_SCHEME(name, how, width)                                                              \
    CARD_FUNCTIONS(width)                                                                          \
    static bool init(elder_heap *heap)                                                             \
    {                                                                                              \
        return card_table_init(heap, heap->settings.barrier.card, width);                          \
    }                                                                                              \
    const struct barrier_scheme name = {.recording = (how),                                        \
                                        .constraints = {.spans = true},                            \
                                        .state_size = sizeof(struct barrier),                      \
                                        .init = init,                                              \
                                        .record = record,                                          \
                                        .scan = scan_cards,                                        \
                                        .backlog = backlog,                                        \
                                        .knows = knows}

#endif
