/* Where the Compressor moves each live word. See relocation.h. */
#include "collectors/compressor/relocation.h"

#include "framework/base/prefetch.h"
#include "framework/memory/remnants.h"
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
    return relocation->offsets != nullptr && relocation->moves != nullptr;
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
        return nullptr;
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
        const struct sighting straddler = marks_object_at(&heap->memory.marks, word);
        const size_t first = word_index(
            &relocation->layout, straddler.object != nullptr ? straddler.extent.first : word);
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

ELDER_INLINE void copy_run(elder_value *to, const elder_value *from, size_t count)
{
    enum {
        SHORT_RUN = 8
    };
    if (count <= SHORT_RUN) {
        for (size_t i = 0; i < count; i++)
            to[i] = from[i];
    } else if (to != from) {
        memmove(to, from, count * WORD);
    }
}

const elder_value *relocation_gather(const struct relocation *relocation, const elder_value *from,
                                     size_t count, elder_value *to)
{
    const uint64_t *const bits = relocation->bits;
    const elder_value *const base = relocation->layout.base;
    size_t index = word_index(&relocation->layout, from);
    if (relocation_move(relocation, from)->has_staying)
        return gather_around(relocation, index, count, to);
    while (count != 0) {
        index = bitmap_find(bits, index, SIZE_MAX, true);
        const size_t run = bitmap_find(bits, index, index + count, false) - index;
        copy_run(to, base + index, run);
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

struct building {
    struct relocation relocation;
    const struct incoming *incoming;
    struct incoming_batch batch;
    size_t fetched, last_block; /* the latter is the window's */
};

/* Keeps the prefetching some blocks ahead of the word. A byte of the bitmap stands for a line. */
ELDER_INLINE void prefetch_live(struct building *building, size_t index)
{
    enum {
        BLOCKS_AHEAD = 8
    };
    const struct relocation *const relocation = &building->relocation;
    const size_t end = min_size(index / BLOCK_WORDS + BLOCKS_AHEAD, building->last_block);
    for (building->fetched = max_size(building->fetched, index / BLOCK_WORDS);
         building->fetched < end;) {
        const elder_value *const block =
            relocation->layout.base + ++building->fetched * BLOCK_WORDS;
        const uint64_t live = relocation->bits[building->fetched];
#pragma GCC unroll 8
        for (size_t word = 0; word < BLOCK_WORDS; word += LINE_WORDS)
            prefetch((uint8_t)(live >> word) != 0 ? (uintptr_t)(block + word)
                                                  : (uintptr_t)building);
    }
}

static __attribute__((noinline)) elder_value forward_or_report(struct building *building,
                                                               elder_value value,
                                                               const elder_value *place)
{
    const struct layout *const layout = &building->relocation.layout;
    const size_t window = target_index(layout, value) >> layout->window_bits;
    if (building->relocation.moves[window].motion != MOTION_NONE)
        return forward(&building->relocation, value);
    if (building->incoming != nullptr &&
        is_candidate_stamp(RELAXED_LOAD(&building->incoming->marks->space->stamps[window])))
        incoming_gather(building->incoming, &building->batch, word_index(layout, place));
    return value;
}

/* Fills the image's next `count` words from `from`, which may be those words. They were at `first`
 * in the heap. A reference among the first `together` of them moves as they do, which needs no
 * table. */
ELDER_INLINE void build_run(struct building *building, struct image *image, const elder_value *from,
                            size_t first, size_t count, size_t together)
{
    const struct layout layout = building->relocation.layout;
    elder_value *const to = image->rest.first;
    const uintptr_t distance = (uintptr_t)image->place - (uintptr_t)(layout.base + first);
    const elder_value origin = layout.reference_origin + first * WORD;
    size_t at = image->raw;
    copy_run(to, from, min_size(at, count));
    while (at < count) {
        const elder_value value = from[at];
        if (elder_word_index(value, layout.reference_bits, origin) < together) {
            to[at++] = value + distance;
            continue;
        }
        to[at++] = value;
        if (!is_header(&layout, value)) {
            if (target_index(&layout, value) < layout.words)
                to[at - 1] = forward_or_report(building, value, image->place + at - 1);
        } else if (header_raw_words(value) != 0) {
            copy_run(to + at, from + at, min_size(header_raw_words(value), count - at));
            at += header_raw_words(value);
        }
    }
    image->raw = at - count;
    image->rest.first += count;
    image->place += count;
}

void relocation_build(const struct relocation *shared, const elder_value *from, size_t count,
                      struct image *image)
{
    struct building building = {.relocation = *shared, .incoming = image->incoming};
    size_t index = word_index(&shared->layout, from);
    building.last_block = (index | (window_words(shared) - 1)) / BLOCK_WORDS;
    if (relocation_move(shared, from)->has_staying) {
        (void)gather_around(shared, index, count, image->rest.first);
        build_run(&building, image, image->rest.first, index, count, 0);
        count = 0;
    }
    for (size_t run; count != 0; index += run, count -= run) {
        index = bitmap_find(shared->bits, index, SIZE_MAX, true);
        run = bitmap_find(shared->bits, index, index + count, false) - index;
        prefetch_live(&building, index + run);
        build_run(&building, image, shared->layout.base + index, index, run, run);
    }
    incoming_flush(building.incoming, &building.batch);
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
    roots_move(&update.scan);
}
