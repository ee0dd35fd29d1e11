/* The lists of the slots that refer into each candidate. See slot_lists.h. */
#include "collectors/compressor/slot_lists.h"

#include "framework/base/os.h"
#include "framework/base/prefetch.h"
#include "framework/runtime/owners.h"

enum {
    CHUNK_SLOTS = 31,

    HEAP_PER_LIST_BYTE = 8, /* of addresses; the rules say how many are used */
    BLOCKS_PER_SLOT = 8,    /* that can be searched in the time that one slot is listed */
};

/* Only a list's first may not be full. */
struct slot_chunk {
    struct slot_chunk *next;
    elder_value *slots[CHUNK_SLOTS];
};

bool slot_lists_init(struct slot_lists *lists, elder_heap *heap, struct candidates *candidates)
{
    struct space *const space = &heap->memory.space;
    lists->candidates = candidates;
    lists->chunks = space_table(space, space->window_bytes / HEAP_PER_LIST_BYTE, TABLE_CHARGED);
    candidates->table = space_table(space, sizeof *candidates->table, TABLE_KEPT);
    return lists->chunks != nullptr && candidates->table != nullptr;
}

/* ---- Sorting ---- */

static struct slot_chunk *new_chunk(struct slot_lists *lists)
{
    struct slot_chunk *const chunk = lists->free;
    if (chunk != nullptr) {
        lists->free = chunk->next;
        return chunk;
    }
    return (lists->used + 1) * sizeof *chunk <= lists->bounds.listed_bytes
               ? &lists->chunks[lists->used++]
               : nullptr;
}

static void empty(struct slot_lists *lists, struct candidate *candidate)
{
    for (struct slot_chunk *chunk; (chunk = candidate->chunks) != nullptr; lists->free = chunk) {
        candidate->chunks = chunk->next;
        chunk->next = lists->free;
    }
    candidate->slots = 0;
}

static __attribute__((noinline)) bool extend(const elder_heap *heap, struct slot_lists *lists,
                                             struct candidate *candidate)
{
    struct slot_chunk *const chunk =
        candidate->slots < lists->bounds.slots ? new_chunk(lists) : nullptr;
    if (chunk == nullptr) {
        empty(lists, candidate);
        candidates_drop(heap, lists->candidates, candidate);
        return false;
    }
    chunk->next = candidate->chunks;
    candidate->chunks = chunk;
    return true;
}

ELDER_INLINE void add(const elder_heap *heap, struct slot_lists *lists, struct candidate *candidate,
                      elder_value *slot)
{
    const size_t place = candidate->slots % CHUNK_SLOTS;
    if (place == 0 && !extend(heap, lists, candidate))
        return;
    candidate->chunks->slots[place] = slot;
    candidate->slots++;
}

struct owner_listing {
    struct scan scan;
    struct slot_lists *lists;
    elder_value *owner;
};

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void list_owner_for(struct scan *scan, elder_value *slot)
{
    const struct owner_listing *const listing = CONTAINER_OF(scan, struct owner_listing, scan);
    const elder_heap *const heap = scan->heap;
    const elder_value *const target = target_of(&heap->memory.layout, *slot);
    if (target == nullptr || !is_candidate_stamp(heap_stamp_of(heap, target)))
        return;
    struct candidate *const candidate =
        &listing->lists->candidates->table[window_index(&heap->memory.layout, target)];
    if (candidate->slots == 0 ||
        candidate->chunks->slots[(candidate->slots - 1) % CHUNK_SLOTS] != listing->owner)
        add(heap, listing->lists, candidate, listing->owner);
}

/* A large object that has shrunk keeps its byte count in a lost slot, and that may look like a
   header. Owners are never large. */
static bool is_reported_owner(const elder_heap *heap, const elder_value *word, elder_value value)
{
    return is_header(&heap->memory.layout, value) &&
           heap_window_of(heap, word)->use != WINDOW_LARGE;
}

static size_t list_owner(elder_heap *heap, struct slot_lists *lists, elder_value *header)
{
    struct owner_listing listing = {{.heap = heap, .visit = list_owner_for}, lists, header};
    return owner_read_if_closed(owner_of(header), &listing.scan);
}

/* Owners may have any number of slots, so it may leave some of the window for the next call. */
static void sort_window(elder_heap *heap, struct slot_lists *lists, const struct window *window,
                        size_t most_owned, struct sorting_cost *cost)
{
    const struct layout layout = heap->memory.layout;
    const struct space *const space = &heap->memory.space;
    const size_t blocks = space->window_bytes / WORD / BLOCK_WORDS,
                 first = space_index(space, window) * blocks;
    size_t slots = blocks / BLOCKS_PER_SLOT;
    for (size_t block = first; block < first + blocks; block++) {
        if (cost->owned >= most_owned) {
            incoming_add_block(&heap->memory.incoming, block, 0);
            lists->from = space_index(space, window);
            break;
        }
        for (uint64_t rest = incoming_take_block(&heap->memory.incoming, block); rest != 0;
             rest &= rest - 1, slots++) {
            elder_value *const slot = layout.base + block * BLOCK_WORDS + lowest_bit(rest);
            const elder_value value = RELAXED_LOAD(slot);
            const size_t target = target_index(&layout, value);
            if (target < layout.words && is_incoming(&layout, space->stamps, slot, target))
                add(heap, lists, &lists->candidates->table[target >> layout.window_bits], slot);
            else if (is_reported_owner(heap, slot, value))
                cost->owned += list_owner(heap, lists, slot);
        }
    }
    cost->slots += slots;
}

size_t slot_lists_sort(elder_heap *heap, struct slot_lists *lists, struct sorting_cost budget)
{
    struct sorting_cost cost = {};
    while (cost.slots < budget.slots && cost.owned < budget.owned) {
        const struct window *const window =
            incoming_take_pending(&heap->memory.incoming, &lists->from);
        if (window == nullptr) {
            cost.slots += lists->lap_slots;
            lists->from = lists->lap_slots = 0;
            return cost.slots;
        }
        sort_window(heap, lists, window, budget.owned, &cost);
    }
    lists->lap_slots += cost.slots;
    return SIZE_MAX;
}

void slot_lists_charge(elder_heap *heap, struct slot_lists *lists)
{
    const size_t bytes = round_up(lists->used * sizeof(struct slot_chunk), os_page_size());
    if (bytes == lists->charged)
        return;
    if (space_charge(&heap->memory.space, bytes - lists->charged))
        lists->charged = bytes;
    else
        lists->bounds.listed_bytes = 0;
}

/* ---- Using ---- */

static void use_chunk(struct scan *scan, const struct slot_chunk *chunk, size_t count)
{
    const elder_heap *const heap = scan->heap;
    const struct layout layout = heap->memory.layout;
    prefetch((uintptr_t)chunk->next);
    for (size_t i = 0; i < count; i++)
        prefetch_to_write((uintptr_t)chunk->slots[i]);
    for (size_t i = 0; i < count; i++) {
        elder_value *const slot = chunk->slots[i];
        if (scan->targets[window_index(&layout, slot)] != 0)
            continue;
        if (refers_into(&layout, scan->targets, *slot))
            scan->visit(scan, slot);
        else if (is_reported_owner(heap, slot, *slot))
            owner_leave_stale(heap, owner_of(slot));
    }
}

void slot_lists_use(struct slot_lists *lists, struct candidate *candidate, struct scan *scan)
{
    CHECK_STOPPED(scan->heap);
    size_t count = (candidate->slots + CHUNK_SLOTS - 1) % CHUNK_SLOTS + 1;
    for (const struct slot_chunk *chunk = candidate->chunks; chunk != nullptr;
         chunk = chunk->next, count = CHUNK_SLOTS)
        use_chunk(scan, chunk, count);
    empty(lists, candidate);
}

void slot_lists_end(elder_heap *heap, struct slot_lists *lists)
{
    if (lists->used != 0)
        os_discard(lists->chunks,
                   round_up(lists->used * sizeof(struct slot_chunk), os_page_size()));
    space_refund(&heap->memory.space, lists->charged);
    *lists = (struct slot_lists){.candidates = lists->candidates, .chunks = lists->chunks};
}
