/* Where a flip's targets lie, and who pays for their pages. See to_space.h. */
#include "collectors/compressor/to_space.h"

#include "framework/base/os.h"

enum {
    ALLOWANCE_FRACTION = 32, /* of the heap's limit, for the paper's form */
    LEAST_ALLOWANCE_WINDOWS = 4,
};

/* With the lock. */
static bool set_allowance(elder_heap *heap, size_t bytes)
{
    struct compaction *const compaction = heap->compaction;
    if (bytes <= compaction->allowance)
        space_refund(&heap->memory.space, compaction->allowance - bytes);
    else if (!space_charge(&heap->memory.space, bytes - compaction->allowance))
        return false;
    compaction->allowance = bytes;
    return true;
}

/* To-space has addresses for all that the generation could grow to meanwhile. */
bool to_space_reserve_all(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    struct space *const space = &heap->memory.space;
    const size_t count = round_up(space->capacity / space->window_bytes, space_huge_windows(space));
    heap_lock(heap);
    compaction->wanted_allowance =
        min_size(compaction->order.limit / ALLOWANCE_FRACTION, space_room(space) / 4);
    struct window *const first = set_allowance(heap, LEAST_ALLOWANCE_WINDOWS * space->window_bytes)
                                     ? space_reserve(space, count)
                                     : nullptr;
    generation_close(heap_oldest(heap));
    heap_unlock(heap);
    if (first == nullptr)
        return false;
    compaction->to_space.stretch = (struct stretch){first, count};
    return compaction->to_space.is_armed = traps_arm(&compaction->traps, to_space_range(heap));
}

/* Giving pages back is slow, so it is done a little at a time. */
bool to_space_prepare_some(elder_heap *heap)
{
    const struct compaction *const compaction = heap->compaction;
    const size_t more = compaction->allowance + heap->memory.space.window_bytes;
    /* Free windows' pages must not be set aside with the arrays. */
    return space_cool(&heap->memory.space, ZONE_APART) ||
           (more <= compaction->wanted_allowance && set_allowance(heap, more));
}

/* The least allowance stands for room for the next flip, which mutators could otherwise take. */
bool to_space_take_some(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    struct to_space *const to_space = &compaction->to_space;
    struct space *const space = &heap->memory.space;
    heap_lock(heap);
    (void)set_allowance(heap, 0);
    const size_t room = space_room(space);
    const size_t bytes =
        heap->parts.rules.compaction->flip_bounds(&heap->settings, compaction->order.limit, room)
            .bytes;
    const size_t most = min_size(bytes, room) / space->window_bytes;
    if (most != 0)
        to_space->stretch =
            space_take_stretch(space, most, min_size(compaction->order.limit, space->capacity),
                               &to_space->is_recycled);
    (void)set_allowance(heap,
                        min_size(LEAST_ALLOWANCE_WINDOWS * space->window_bytes, space_room(space)));
    heap_unlock(heap);
    return to_space->stretch.count != 0;
}

/* Of a bounded flip's stretch. `bare`: their pages are gone. */
static void release_from(elder_heap *heap, size_t kept, bool bare)
{
    struct stretch *const stretch = &heap->compaction->to_space.stretch;
    heap_lock(heap);
    while (stretch->count > kept) {
        struct window *const window = stretch->first + --stretch->count;
        window->top = window->start;
        if (bare)
            space_thin(&heap->memory.space, window, 0);
        space_release(&heap->memory.space, window);
    }
    heap_unlock(heap);
}

/* A huge page is set aside whole, or it would be split. */
bool to_space_arm(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    struct to_space *const to_space = &compaction->to_space;
    if (to_space->is_armed)
        return true;
    release_from(heap, round_up(compaction->target_count, space_huge_windows(&heap->memory.space)),
                 false);
    const struct space *const space = &heap->memory.space;
    const size_t copies = to_space->stretch.count * space->window_bytes;
    heap_lock(heap);
    to_space->affords_copies = copies <= compaction->allowance ||
                               (2 * copies <= space_room(space) && set_allowance(heap, copies));
    heap_unlock(heap);
    return to_space->is_armed = (to_space->is_recycled ? traps_set_aside : traps_arm)(
               &compaction->traps, to_space_range(heap));
}

void to_space_leave(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    const struct to_space to_space = compaction->to_space;
    struct traps *const traps = &compaction->traps;
    if (to_space.is_armed) {
        const struct range range = to_space_range(heap);
        os_discard(traps_shadow(traps, range.first), range_words(range) * WORD);
        traps->back_end->disarm(traps, range);
    }
    if (compaction->order.bounded) {
        release_from(heap, compaction->target_count,
                     to_space.is_armed && compaction->target_count == 0);
    } else if (to_space.stretch.count != 0) {
        heap_lock(heap);
        space_unreserve(&heap->memory.space,
                        (struct stretch){to_space.stretch.first + compaction->target_count,
                                         to_space.stretch.count - compaction->target_count});
        heap_unlock(heap);
    }
    compaction->to_space = (struct to_space){};
}

void to_space_settle(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    heap_lock(heap);
    space_refund(&heap->memory.space,
                 (size_t)((ptrdiff_t)compaction->allowance - compaction->debt));
    space_unfence(&heap->memory.space, ZONE_APART);
    heap_unlock(heap);
    compaction->allowance = 0;
    RELAXED_STORE(&compaction->debt, 0); /* a late trap may still read it */
}
