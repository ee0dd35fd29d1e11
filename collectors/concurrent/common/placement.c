/* Places in to-space, worked out from the marks. See placement.h. */
#include "collectors/concurrent/common/placement.h"

#include "collectors/concurrent/common/remapping.h"
#include "framework/base/crowd.h"

#include <string.h>

bool placement_init(elder_heap *heap)
{
    struct space *const space = &heap->memory.space;
    struct placement *const placement = heap->migration->placement =
        os_allocate(1, sizeof *placement);
    if (placement == nullptr)
        return false;
    const size_t blocks = space->window_bytes / WORD / BLOCK_WORDS;
    placement->places = space_table(space, sizeof *placement->places, TABLE_KEPT);
    placement->offsets = space_table(space, blocks * sizeof *placement->offsets, TABLE_RETURNABLE);
    placement->flags = space_table(space, blocks, TABLE_RETURNABLE);
    return placement->places != nullptr && placement->offsets != nullptr &&
           placement->flags != nullptr;
}

/* ---- Looking up ---- */

static size_t window_words(const elder_heap *heap)
{
    return (size_t)1 << heap->memory.layout.window_bits;
}

ELDER_INLINE struct window *target_at(const elder_heap *heap, size_t place)
{
    return heap->migration->spaces.targets[place >> heap->memory.layout.window_bits];
}

/* Of the source's live word with that many before it. */
ELDER_INLINE elder_value *address_of(const elder_heap *heap, const struct source_place *source,
                                     size_t rank)
{
    const size_t place = source->first + rank + (rank >= source->split ? source->skipped : 0);
    return target_at(heap, place)->start + (place & (window_words(heap) - 1));
}

static size_t rank_of(const elder_heap *heap, const elder_value *word)
{
    const size_t index = word_index(&heap->memory.layout, word);
    return heap->migration->placement->offsets[index / BLOCK_WORDS] +
           count_bits(heap->memory.marks.bits[index / BLOCK_WORDS] & low_bits(index % BLOCK_WORDS));
}

/* The reverse of that. */
static elder_value *word_ranked(const elder_heap *heap, const struct window *source, size_t rank)
{
    const uint32_t *const offsets = heap->migration->placement->offsets;
    struct blocks blocks = blocks_of(heap, source);
    while (blocks.end - blocks.first > 1) {
        const size_t middle = (blocks.first + blocks.end) / 2;
        *(offsets[middle] <= rank ? &blocks.first : &blocks.end) = middle;
    }
    uint64_t bits = heap->memory.marks.bits[blocks.first];
    for (rank -= offsets[blocks.first]; rank > 0; rank--)
        bits &= bits - 1;
    return heap->memory.layout.base + blocks.first * BLOCK_WORDS + lowest_bit(bits);
}

elder_value *placement_of(const elder_heap *heap, const elder_value *word)
{
    return address_of(heap, place_of(heap, word), rank_of(heap, word));
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
elder_value *placement_forward(elder_heap *heap, struct copy_space *, elder_value *object)
{
    return placement_of(heap, object);
}

/* The position of the last source that begins at or before the place. */
static size_t source_at(const struct migration *migration, size_t place)
{
    size_t first = 0, end = migration->spaces.flipped;
    while (end - first > 1) {
        const size_t middle = (first + end) / 2;
        *(migration->placement->places[middle].first <= place ? &first : &end) = middle;
    }
    return first;
}

static size_t first_place_in(const elder_heap *heap, const struct window *target)
{
    const size_t index = space_index(&heap->memory.space, target);
    return heap->migration->spaces.positions[index] * window_words(heap);
}

elder_value *placement_origin(const elder_heap *heap, const elder_value *word)
{
    const struct spaces *const spaces = &heap->migration->spaces;
    const struct window *const window = heap_window_of(heap, word);
    const size_t position = spaces->positions[space_index(&heap->memory.space, window)];
    if (position >= spaces->target_count || spaces->targets[position] != window)
        return nullptr;
    const size_t place = first_place_in(heap, window) + (size_t)(word - window->start);
    const size_t source = source_at(heap->migration, place);
    const struct source_place *const placed = &heap->migration->placement->places[source];
    const size_t distance = place - placed->first;
    return word_ranked(heap, spaces->sources[source],
                       distance - (distance >= placed->split ? placed->skipped : 0));
}

/* ---- Placing ---- */

enum outcome placement_for_each(elder_heap *heap, void (*act)(elder_heap *heap, size_t position))
{
    struct placement *const placement = heap->migration->placement;
    const struct spaces *const spaces = &heap->migration->spaces;
    act(heap, spaces->batch + placement->cursor++);
    placement->cursor %= spaces->source_count - spaces->batch;
    return placement->cursor != 0 ? STAGE_GOES_ON : STAGE_ENDS;
}

/* The rank at which the object begins that holds the word of that rank. */
static size_t boundary_below(const elder_heap *heap, const struct window *source, size_t rank)
{
    const struct sighting found =
        marks_object_at(&heap->memory.marks, word_ranked(heap, source, rank));
    return found.object != nullptr ? rank_of(heap, found.extent.first) : rank;
}

static void raise_top(const elder_heap *heap, size_t first, size_t words)
{
    if (words != 0)
        target_at(heap, first)->top += words;
}

static void place(elder_heap *heap, size_t position)
{
    struct placement *const placement = heap->migration->placement;
    const struct spaces *const spaces = &heap->migration->spaces;
    const struct window *const source = spaces->sources[position];
    const struct blocks blocks = blocks_of(heap, source);
    size_t live = 0;
    for (size_t block = blocks.first; block < blocks.end; block++) {
        placement->offsets[block] = (uint32_t)live;
        placement->flags[block] = 0;
        live += count_bits(heap->memory.marks.bits[block]);
    }
    assert(live == source->live);
    const size_t first =
        position != spaces->batch ? placement->end : spaces->batch_target * window_words(heap);
    const size_t room = window_words(heap) - first % window_words(heap);
    const size_t split = live > room ? boundary_below(heap, source, room) : live;
    const size_t skipped = live > room ? room - split : 0;
    placement->places[position] =
        (struct source_place){.first = first, .split = split, .skipped = skipped};
    placement->end = first + live + skipped;
    raise_top(heap, first, split);
    raise_top(heap, first + room, live - split);
}

enum outcome placement_place(elder_heap *heap)
{
    struct placement *const placement = heap->migration->placement;
    placement->rounds = placement->remapped = 0;
    return placement_for_each(heap, place);
}

/* ---- Copying ---- */

void placement_lock(const elder_heap *heap, size_t block)
{
    uint8_t *const flags = &heap->migration->placement->flags[block];
    for (unsigned turns = 0;
         __atomic_fetch_or(flags, BLOCK_LOCKED, __ATOMIC_ACQUIRE) & BLOCK_LOCKED;)
        back_off(&turns);
}

void placement_unlock(const elder_heap *heap, size_t block)
{
    (void)__atomic_fetch_and(&heap->migration->placement->flags[block], (uint8_t)~BLOCK_LOCKED,
                             __ATOMIC_RELEASE);
}

/* The program may be writing raw bytes here. If so the block is logged, and is copied again. */
size_t placement_copy(const elder_heap *heap, size_t block)
{
    const elder_value *const words = heap->memory.layout.base + block * BLOCK_WORDS;
    const struct source_place *const source = place_of(heap, words);
    const size_t first = heap->migration->placement->offsets[block];
    size_t rank = first;
    elder_value *to = nullptr;
    for (uint64_t left = heap->memory.marks.bits[block]; left != 0; left &= left - 1, rank++) {
        if (ELDER_UNLIKELY(to == nullptr || rank == source->split))
            to = address_of(heap, source, rank);
        *to++ = peek(words + lowest_bit(left));
    }
    return rank - first;
}

/* ---- Hashes ---- */

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *survivor_of(const elder_heap *heap, elder_value *object)
{
    return marks_spared(&heap->memory.marks, object) ? placement_of(heap, object) : nullptr;
}

static bool is_withdrawn(const elder_heap *heap, size_t position)
{
    const struct spaces *const spaces = &heap->migration->spaces;
    return !spaces_is_source(spaces, &heap->memory.space, spaces->sources[position]);
}

static void rekey(elder_heap *heap, size_t position)
{
    CHECK(mutex_is_held(&heap->hashes.lock));
    struct source_place *const source = &heap->migration->placement->places[position];
    if (!source->is_rekeyed && !is_withdrawn(heap, position))
        hashes_rekey(&heap->hashes, heap->migration->spaces.sources[position], survivor_of);
    source->is_rekeyed = true;
}

void placement_rekey_into(elder_heap *heap, const struct window *target)
{
    const size_t first = first_place_in(heap, target);
    const size_t last = source_at(heap->migration, first + window_words(heap) - 1);
    for (size_t position = source_at(heap->migration, first); position <= last; position++)
        rekey(heap, position);
    hashes_set_awaited(&heap->hashes, space_index(&heap->memory.space, target), false);
}

/* ---- Remapping ---- */

static void zero(const elder_heap *heap, const struct source_place *source, size_t first,
                 size_t end)
{
    if (first < end)
        memset(address_of(heap, source, first), 0, (end - first) * WORD);
}

static void settle(elder_heap *heap, size_t position)
{
    const struct source_place *const source = &heap->migration->placement->places[position];
    if (is_withdrawn(heap, position)) {
        zero(heap, source, 0, source->split);
        zero(heap, source, source->split, heap->migration->spaces.sources[position]->live);
    }
    mutex_lock(&heap->hashes.lock);
    rekey(heap, position);
    mutex_unlock(&heap->hashes.lock);
}

enum outcome placement_settle(elder_heap *heap)
{
    return placement_for_each(heap, settle);
}

size_t placement_remap(elder_heap *heap, struct copy_space *own)
{
    const struct spaces *const spaces = &heap->migration->spaces;
    size_t *const remapped = &heap->migration->placement->remapped;
    for (size_t position;
         (position = __atomic_fetch_add(remapped, 1, __ATOMIC_RELAXED)) < spaces->target_count;) {
        const size_t bytes = remapping_heal(heap, own, window_objects(spaces->targets[position]));
        if (bytes != 0)
            return divide_up(bytes, READ_PER_MOVED);
    }
    return remapping_heal_some(heap, own);
}
