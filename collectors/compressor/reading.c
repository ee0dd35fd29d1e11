/* Reading windows for the slots that refer into candidates. See reading.h. */
#include "collectors/compressor/reading.h"

#include "framework/base/os.h"
#include "framework/base/prefetch.h"

enum {
    WORDS_AHEAD = 256,
    GRAIN_BITS = 14,
};
static_assert(1 << GRAIN_BITS == MIN_WINDOW, "a window is whole grains");

/* Whether any word might refer to another window. Compilers turn it into vector code. */
ELDER_INLINE bool may_refer_afar(const struct layout *layout, const struct window *window,
                                 const elder_value *block)
{
    const uint32_t heap = (uint32_t)((uintptr_t)layout->base >> GRAIN_BITS),
                   own = (uint32_t)((uintptr_t)window->start >> GRAIN_BITS);
    const uint32_t in_heap = (uint32_t)(layout->words * WORD >> GRAIN_BITS),
                   in_own = 1U << (layout->window_bits + WORD_SHIFT - GRAIN_BITS);
    uint32_t any = 0;
    for (size_t i = 0; i < BLOCK_WORDS; i++) {
        const uint32_t grain = (uint32_t)(block[i] >> GRAIN_BITS);
        any |= (uint32_t)(grain - heap < in_heap) & (uint32_t)(grain - own >= in_own);
    }
    return any != 0;
}

/* How many of the window's first words hold all that look like such slots. It needs no parsing,
 * since it reads raw words too. Those may be changing, which can only make the answer too high. */
static size_t words_to_parse(const elder_heap *heap, const struct window *window)
{
    const struct layout layout = heap->memory.layout;
    const size_t words = range_words(window_objects(window));
    if (OS_THREAD_SANITIZED || window->tams != nullptr)
        return words;
    for (size_t end = round_up(words, BLOCK_WORDS); end != 0; end -= BLOCK_WORDS) {
        const elder_value *const block = window->start + end - BLOCK_WORDS;
#pragma GCC unroll 8
        for (size_t line = 0; line < BLOCK_WORDS; line += LINE_WORDS)
            prefetch((uintptr_t)block - (WORDS_AHEAD - line) * WORD);
        if (!may_refer_afar(&layout, window, block))
            continue;
        for (size_t i = 0; i < BLOCK_WORDS; i++) {
            const size_t target = target_index(&layout, block[i]);
            if (target < layout.words &&
                is_candidate_stamp(
                    RELAXED_LOAD(&heap->memory.space.stamps[target >> layout.window_bits])))
                return min_size(end, words);
        }
    }
    return 0;
}

/* Of a window's words, those that are live; `decided` have marks. */
ELDER_INLINE uint64_t live_in_block(const uint64_t *marks, size_t at, size_t decided, size_t words)
{
    const uint64_t dead = at < decided ? ~marks[at / BLOCK_WORDS] & bitmap_mask(at, decided) : 0;
    return bitmap_mask(at, words) & ~dead;
}

/* It goes by a block's bits, since the live runs may be a few words each. */
static void read_window(const elder_heap *heap, const struct window *window)
{
    const struct layout layout = heap->memory.layout;
    const elder_stamp *const stamps = heap->memory.space.stamps;
    const size_t own = word_index(&layout, window->start), words = words_to_parse(heap, window);
    const size_t decided = window->tams != nullptr ? (size_t)(window->tams - window->start) : 0;
    const size_t window_words = (size_t)1 << layout.window_bits;
    size_t raw_end = 0;
    for (size_t at = 0; at < words;
         at = max_size(at + BLOCK_WORDS, raw_end / BLOCK_WORDS * BLOCK_WORDS)) {
        const elder_value *const block = window->start + at;
#pragma GCC unroll 8
        for (size_t line = 0; line < BLOCK_WORDS; line += LINE_WORDS)
            prefetch((uintptr_t)block + (WORDS_AHEAD + line) * WORD);
        uint64_t found = 0;
        uint64_t rest =
            live_in_block(heap->memory.marks.bits + own / BLOCK_WORDS, at, decided, words) &
            ~low_bits(excess(raw_end, at));
        while (rest != 0) {
            const size_t place = lowest_bit(rest);
            const elder_value value = RELAXED_LOAD(&block[place]);
            const size_t target = target_index(&layout, value);
            rest &= rest - 1;
            /* Without a branch on each word's kind, which no processor could predict. */
            if (ELDER_UNLIKELY((unsigned)(target < layout.words) &
                               (unsigned)(target - own >= window_words))) {
                found |= (uint64_t)is_incoming(&layout, stamps, block, target) << place;
            } else if ((unsigned)is_header(&layout, value) &
                       (unsigned)(header_raw_words(value) != 0)) {
                raw_end = at + place + 1 + header_raw_words(value);
                rest = raw_end - at < BLOCK_WORDS ? rest & ~low_bits(raw_end - at) : 0;
            }
        }
        if (found != 0)
            incoming_add_block(&heap->memory.incoming, (own + at) / BLOCK_WORDS, found);
    }
}

size_t reading_step(elder_heap *heap)
{

    const struct window *const window = incoming_take_unread(&heap->memory.incoming);

    if (window == nullptr)
        return 0;
    read_window(heap, window);
    return heap->memory.space.window_bytes;
}
