/* Choosing from-space, taking to-space, and exchanging them. See spaces.h. */
#include "collectors/concurrent/common/spaces.h"

#include "framework/collection/pacing.h"
#include "framework/runtime/parking.h"
#include "framework/runtime/reclaim.h"

#include <string.h>

enum {
    SELECTED_AT_ONCE = 64, /* windows */
    ENDED_AT_ONCE = 16,
    /* The room is shared equally between to-space and what the program allocates meanwhile. */
    ROOM_PER_TARGET = 2,
    TARGETS_PER_EXTRA = 8, /* of each kind, at least */
};

bool spaces_init(struct spaces *spaces, struct space *space)
{
    spaces->from = space_table(space, 1, TABLE_KEPT);
    spaces->positions = space_table(space, sizeof *spaces->positions, TABLE_KEPT);
    spaces->sources = space_table(space, sizeof(struct window *), TABLE_KEPT);
    spaces->targets = space_table(space, sizeof(struct window *), TABLE_KEPT);
    return spaces->from != nullptr && spaces->positions != nullptr && spaces->sources != nullptr &&
           spaces->targets != nullptr;
}

/* ---- Selecting: with the heap's lock ---- */

void spaces_begin(elder_heap *heap, struct spaces *spaces, struct compaction_order order)
{
    *spaces = (struct spaces){
        .from = spaces->from,
        .positions = spaces->positions,
        .sources = spaces->sources,
        .targets = spaces->targets,
        .wanted = order.densities,
        .earmark = heap->parts.rules.compaction->earmark(order.limit, order.limit, 0)};
    spaces_begin_again(heap, spaces, 0);
}

void spaces_begin_again(elder_heap *heap, struct spaces *spaces, size_t target)
{
    spaces->batch = spaces->source_count;
    spaces->batch_target = target;
    spaces->live = 0;
    spaces->is_counted = false;
    memset(spaces->by_density, 0, sizeof spaces->by_density);
    heap_lock(heap);
    spaces->cursor = heap_oldest(heap)->windows.first;
    heap_unlock(heap);
}

/* Its marks tell all that is live in it, and will go on doing so. */
static bool may_move(elder_heap *heap, const struct spaces *spaces, const struct window *window)
{
    const size_t position = spaces->positions[space_index(&heap->memory.space, window)];
    if (position < spaces->source_count && spaces->sources[position] == window)
        return false;
    const struct queue *const queue = &heap_oldest(heap)->windows;
    return marks_decide(&heap->memory.marks, window) && window->tams == window->top &&
           window->live != 0 && RELAXED_LOAD(&window->pinned) == 0 &&
           (window != queue->last || !queue->open);
}

/* A target is left only when the next object does not fit. */
static size_t targets_for(const elder_heap *heap, size_t words)
{
    return words * WORD / (heap->memory.space.window_bytes - heap->memory.largest_small) + 1;
}

static void set_budget(const elder_heap *heap, struct spaces *spaces)
{
    spaces->most_targets = spaces->target_count - spaces->batch_target +
                           heap->earmarked / heap->memory.space.window_bytes +
                           divide_up(space_free_windows(&heap->memory.space), ROOM_PER_TARGET);
    size_t words = 0, classes = 0;
    while (classes < spaces->wanted && targets_for(heap, words) <= spaces->most_targets)
        words += spaces->by_density[classes++];
    spaces->densities = classes;
    spaces->promised = classes != 0 ? words - spaces->by_density[classes - 1] : 0;
}

static struct window *take_window(elder_heap *heap)
{
    heap_set_earmark(heap, excess(heap->earmarked, heap->memory.space.window_bytes));
    struct window *const window =
        queue_extend(&heap->memory.space, &(struct queue){}, STAMP_OLD, ANY_TAKER);
    if (window != nullptr)
        RELAXED_STORE(&heap->to_space, heap->to_space + heap->memory.space.window_bytes);
    return window;
}

static bool add_target(elder_heap *heap, struct spaces *spaces)
{
    struct window *const target = take_window(heap);
    if (target == nullptr)
        return false;
    const size_t index = space_index(&heap->memory.space, target);
    hashes_set_awaited(&heap->hashes, index, true);
    spaces->positions[index] = (uint32_t)spaces->target_count;
    spaces->targets[spaces->target_count++] = target;
    return true;
}

static void add_source(const elder_heap *heap, struct spaces *spaces, struct window *window)
{
    const size_t index = space_index(&heap->memory.space, window);
    /* Once a barrier is in force, only a stop can add to from-space. */
    if (spaces->batch == 0)
        RELAXED_STORE(&spaces->from[index], 1);
    spaces->positions[index] = (uint32_t)spaces->source_count;
    spaces->sources[spaces->source_count++] = window;
}

static void consider(elder_heap *heap, struct spaces *spaces, struct window *window)
{
    const size_t density = window_density(window);
    if (density >= spaces->densities)
        return;
    const bool is_densest = density + 1 == spaces->densities;
    if (is_densest && targets_for(heap, spaces->promised + window->live) > spaces->most_targets)
        return;
    while (spaces->target_count <
           spaces->batch_target + targets_for(heap, spaces->live + window->live)) {
        if (!add_target(heap, spaces))
            return;
    }
    spaces->promised += is_densest ? window->live : 0;
    spaces->live += window->live;
    add_source(heap, spaces, window);
}

/* False once it has all that it wants or can have. */
static bool add_extra(elder_heap *heap, struct spaces *spaces, struct extras extras)
{
    const size_t most =
        min_size(divide_up(spaces->target_count - spaces->spare_targets, TARGETS_PER_EXTRA) + 1,
                 space_free_windows(&heap->memory.space) / TARGETS_PER_EXTRA);
    /* The collector counts as a thread. */
    if (extras.for_threads && spaces->spare_targets < min_size(heap->parking->attached + 1, most)) {
        const bool added = add_target(heap, spaces);
        spaces->spare_targets += added;
        return added;
    }
    struct window *const window =
        extras.for_versions && spaces->scratch_count < most ? take_window(heap) : nullptr;
    if (window == nullptr)
        return false;
    add_source(heap, spaces, window);
    spaces->scratch_count++;
    return true;
}

static bool select_one(elder_heap *heap, struct spaces *spaces, struct extras extras)
{
    struct window *const window = spaces->cursor;
    if (window != nullptr) {
        spaces->cursor = window->next;
        if (may_move(heap, spaces, window) && spaces->is_counted)
            consider(heap, spaces, window);
        else if (may_move(heap, spaces, window))
            spaces->by_density[window_density(window)] += window->live;
        return true;
    }
    if (spaces->is_counted)
        return spaces->source_count != 0 && add_extra(heap, spaces, extras);
    set_budget(heap, spaces);
    spaces->is_counted = true;
    spaces->cursor = heap_oldest(heap)->windows.first;
    return true;
}

bool spaces_select_some(elder_heap *heap, struct spaces *spaces, struct extras extras)
{
    bool has_more = true;
    heap_lock(heap);
    for (size_t i = 0; has_more && i < SELECTED_AT_ONCE; i++)
        has_more = select_one(heap, spaces, extras);
    heap_unlock(heap);
    return has_more;
}

void spaces_flip(const elder_heap *heap, struct spaces *spaces)
{
    CHECK_STOPPED(heap);
    for (size_t i = spaces->batch; spaces->batch != 0 && i < spaces->source_count; i++)
        RELAXED_STORE(&spaces->from[space_index(&heap->memory.space, spaces->sources[i])], 1);
    spaces->flipped = spaces->source_count;
    FOR_EACH_PIN (pin, &heap->pins)
        RELAXED_STORE(&spaces->from[window_index(&heap->memory.layout, pin->object)], 0);
}

/* ---- Freeing ---- */

/* Of the room that has just been made, before a mutator that is waiting can take it all. */
static void earmark_some(elder_heap *heap, const struct spaces *spaces)
{
    const size_t window = heap->memory.space.window_bytes;
    if (heap->earmarked + window <= spaces->earmark && space_room(&heap->memory.space) >= window)
        heap_set_earmark(heap, heap->earmarked + window);
}

void spaces_discard(elder_heap *heap, const struct spaces *spaces, struct window *source)
{
    os_discard(source->start, heap->memory.space.window_bytes);
    /* The pace leaves to-space out, but expects what has been copied to count. */
    pacing_note_freed(heap, source->resident + source->live * WORD);
    heap_lock(heap);
    space_thin(&heap->memory.space, source, 0);
    earmark_some(heap, spaces);
    heap_unlock(heap);
}

static void hand_over(elder_heap *heap)
{
    RELAXED_STORE(&heap->to_space, heap->to_space - heap->memory.space.window_bytes);
}

static void free_source(elder_heap *heap, struct spaces *spaces, size_t position)
{
    struct window *const source = spaces->sources[position];
    struct space *const space = &heap->memory.space;
    if (!spaces_is_source(spaces, space, source))
        return;
    RELAXED_STORE(&spaces->from[space_index(space, source)], 0);
    if (position < spaces->source_count - spaces->scratch_count)
        queue_remove(&heap_oldest(heap)->windows, source);
    else
        hand_over(heap);
    hashes_prune(&heap->hashes, source, nullptr);
    if (!aliases_keep_window(&heap->pins, space, source))
        reclaim_emptied(heap, source);
    earmark_some(heap, spaces);
}

/* What has been copied is older than all that has been allocated since. */
static void join(elder_heap *heap, struct window *target)
{
    mutex_lock(&heap->hashes.lock);
    hashes_set_awaited(&heap->hashes, space_index(&heap->memory.space, target), false);
    mutex_unlock(&heap->hashes.lock);
    hand_over(heap);
    if (target->top == target->start) {
        reclaim_emptied(heap, target);
        return;
    }
    struct queue *const queue = &heap_oldest(heap)->windows;
    struct queue one = {};
    queue_append(&one, target);
    queue_insert(queue, queue->first, &one);
}

bool spaces_end_some(elder_heap *heap, struct spaces *spaces)
{
    heap_lock(heap);
    for (size_t i = 0; i < ENDED_AT_ONCE; i++) {
        if (spaces->freed < spaces->source_count)
            free_source(heap, spaces, spaces->freed++);
        if (spaces->joined < spaces->target_count)
            join(heap, spaces->targets[spaces->target_count - ++spaces->joined]);
    }
    heap_unlock(heap);
    return spaces->freed < spaces->source_count || spaces->joined < spaces->target_count;
}
