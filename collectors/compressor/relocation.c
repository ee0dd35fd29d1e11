/* Where the Compressor moves each live word. See relocation.h. */
#include "collectors/compressor/relocation.h"

#include "framework/memory/remnants.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/remembered_set.h"
#include "framework/runtime/roots.h"

#include <string.h>

static size_t window_words(const struct relocation *relocation)
{
    return (size_t)1 << relocation->layout.window_bits;
}

bool relocation_init(struct relocation *relocation, elder_heap *heap)
{
    relocation->layout = heap->memory.layout;
    relocation->bits = heap->memory.marks.bits;
    relocation->staying = heap->memory.marks.staying;
    relocation->offsets =
        space_table(&heap->memory.space, window_words(relocation) / BLOCK_WORDS * sizeof(uint32_t),
                    TABLE_RETURNABLE);
    relocation->moves = space_table(&heap->memory.space, sizeof(struct move), TABLE_KEPT);
    return relocation->offsets != NULL && relocation->moves != NULL;
}

ELDER_INLINE size_t rank_of(const struct relocation *relocation, const struct move *move,
                            size_t index)
{
    if (move->motion == MOTION_DENSE)
        return index & (window_words(relocation) - 1);
    const uint32_t entry = relocation->offsets[index / BLOCK_WORDS];
    if (entry & DENSE_BLOCK)
        return entry / 2 + index % BLOCK_WORDS;
    return entry / 2 +
           count_bits(relocation->bits[index / BLOCK_WORDS] & low_bits(index % BLOCK_WORDS));
}

/* The paper's Get-New-Address, for any value. */
ELDER_INLINE elder_value forward(const struct relocation *relocation, elder_value value)
{
    const struct layout *const layout = &relocation->layout;
    const size_t index = target_index(layout, value);
    if (index >= layout->words)
        return value;
    const struct move *const move = &relocation->moves[index >> layout->window_bits];
    if (move->motion == MOTION_NONE ||
        (ELDER_UNLIKELY(move->has_staying) && bitmap_test(relocation->staying, index)))
        return value;
    return retarget(value, layout->base + index,
                    move_destination(move, rank_of(relocation, move, index)));
}

elder_value *relocation_survivor(const struct relocation *relocation, elder_value *object)
{
    const struct layout *const layout = &relocation->layout;
    if (!bitmap_test(relocation->bits, word_index(layout, object)))
        return NULL;
    return target_of(layout, forward(relocation, reference_to(layout, object)));
}

static size_t first_block(const struct relocation *relocation, const struct window *window)
{
    return word_index(&relocation->layout, window->start) / BLOCK_WORDS;
}

static size_t block_count(const struct window *window)
{
    return divide_up(range_words(window_objects(window)), BLOCK_WORDS);
}

static void compute_offsets(const struct relocation *relocation, const struct window *window)
{
    const size_t first = first_block(relocation, window);
    uint32_t rank = 0;
    for (size_t block = first, end = first + block_count(window); block < end; block++) {
        const uint64_t bits = relocation->bits[block];
        relocation->offsets[block] = 2 * rank + (bits == UINT64_MAX ? DENSE_BLOCK : 0);
        rank += (uint32_t)count_bits(bits);
    }
}

elder_value *relocation_select(const struct relocation *relocation, const struct window *window,
                               size_t rank)
{
    if (relocation_move(relocation, window->start)->motion == MOTION_DENSE)
        return window->start + rank;
    size_t block = first_block(relocation, window);
    for (size_t end = block + block_count(window); end - block > 1;) {
        const size_t middle = block + (end - block) / 2;
        if (relocation->offsets[middle] / 2 <= rank)
            block = middle;
        else
            end = middle;
    }
    uint64_t bits = relocation->bits[block];
    for (size_t skip = rank - relocation->offsets[block] / 2; skip > 0; skip--)
        bits &= bits - 1;
    return relocation->layout.base + block * BLOCK_WORDS + lowest_bit(bits);
}

bool relocation_place(const elder_heap *heap, const struct relocation *relocation,
                      const struct window *window, struct placement *placement)
{
    struct move *const move = relocation_move(relocation, window->start);
    const bool dense = window->live == range_words(window_objects(window));
    *move = (struct move){.to = {(uintptr_t)placement->cursor},
                          .split = (uint32_t)window->live,
                          .live = (uint32_t)window->live,
                          .motion = dense ? MOTION_DENSE : MOTION_SPARSE};
    if (!dense)
        compute_offsets(relocation, window);
    const size_t room = (size_t)(placement->end - placement->cursor);
    if (window->live > room) {
        elder_value *const word = relocation_select(relocation, window, room);
        elder_value *const straddler = marks_object_at(&heap->memory.marks, word);
        const size_t first =
            word_index(&relocation->layout, straddler != NULL ? first_slot(straddler) : word);
        move->split = (uint32_t)rank_of(relocation, move, first);
    }
    placement->cursor += move->split;
    return move->split < move->live;
}

void relocation_continue(struct move *move, struct placement *placement)
{
    move->to[1] = (uintptr_t)placement->cursor - (size_t)move->split * WORD;
    placement->cursor += move->live - move->split;
}

void relocation_keep(const elder_heap *heap, const struct relocation *relocation,
                     elder_value *object)
{
    remnant_stay(&heap->memory, object);
    relocation_move(relocation, object)->has_staying = true;
}

/* It does not read the words that stay, which mutators may be writing. */
static const elder_value *gather_around(const struct relocation *relocation, size_t index,
                                        size_t count, elder_value *to)
{
    while (count != 0) {
        index = bitmap_find(relocation->bits, index, SIZE_MAX, true);
        const bool stays = bitmap_test(relocation->staying, index);
        const size_t end = bitmap_find(relocation->bits, index, index + count, false);
        const size_t run = bitmap_find(relocation->staying, index, end, !stays) - index;
        if (stays)
            memset(to, 0, run * WORD);
        else
            memcpy(to, relocation->layout.base + index, run * WORD);
        to += run;
        index += run;
        count -= run;
    }
    return relocation->layout.base + index;
}

const elder_value *relocation_gather(const struct relocation *relocation, const elder_value *from,
                                     size_t count, elder_value *to)
{
    enum {
        SHORT_RUN = 8
    };
    const uint64_t *const bits = relocation->bits;
    const elder_value *const base = relocation->layout.base;
    size_t index = word_index(&relocation->layout, from);
    if (relocation_move(relocation, from)->has_staying)
        return gather_around(relocation, index, count, to);
    while (count != 0) {
        index = bitmap_find(bits, index, SIZE_MAX, true);
        const size_t run = bitmap_find(bits, index, index + count, false) - index;
        if (run <= SHORT_RUN) {
            for (size_t i = 0; i < run; i++)
                to[i] = base[index + i];
        } else if (to != base + index) {
            memmove(to, base + index, run * WORD);
        }
        to += run;
        index += run;
        count -= run;
    }
    return base + index;
}

void relocation_update(const struct relocation *shared, struct range words)
{
    const struct relocation relocation = *shared;
    for (elder_value *word = words.first; word < words.end; word++) {
        const elder_value value = *word;
        if (is_header(&relocation.layout, value)) {
            word += header_raw_words(value);
            continue;
        }
        const elder_value updated = forward(&relocation, value);
        if (updated != value)
            *word = updated;
    }
}

void relocation_update_window(const elder_heap *heap, const struct relocation *relocation,
                              const struct window *window)
{
    struct range rest = window_objects(window);
    for (struct range live; marks_next_live(&heap->memory.marks, window, &rest, &live);)
        relocation_update(relocation, live);
}

struct root_update {
    struct scan scan;
    const struct relocation *relocation;
};

void relocation_update_slot(const struct relocation *relocation, elder_value *slot)
{
    const elder_value updated = forward(relocation, *slot);
    if (updated != *slot)
        *slot = updated;
}

static void update_root(struct scan *scan, elder_value *root)
{
    relocation_update_slot(CONTAINER_OF(scan, struct root_update, scan)->relocation, root);
}

void relocation_update_roots(elder_heap *heap, const struct relocation *relocation)
{
    struct root_update update = {{.heap = heap, .visit = update_root}, relocation};
    roots_scan(&update.scan);
}

void relocation_update_owners(elder_heap *heap, const struct relocation *relocation)
{
    struct root_update update = {{.heap = heap, .visit = update_root}, relocation};
    owners_scan_all(&update.scan);
}

void relocation_update_remembered(elder_heap *heap, const struct relocation *relocation,
                                  const uint8_t *windows)
{
    struct root_update update = {
        {.heap = heap, .targets = windows, .limit = STAMP_OLD, .visit = update_root}, relocation};
    remembered_scan(&update.scan);
}
