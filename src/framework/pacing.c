#include "framework/pacing.h"

#include "framework/heap.h"
#include "framework/os.h"

enum {
    SLICE_NS = 25000, /* for lagging at all; each further twentieth adds as much */
    LONGEST_SLICE_NS = 400000,
    BYTES_PER_SLICE = 32 << 10,
};

/* `share` is how many eighths of the room that is left may be used up meanwhile. */
static void begin(elder_heap *heap, size_t work, size_t share)
{
    struct pace *const pace = &heap->cycle.pace;
    const size_t room =
        excess(heap->planning.view.limit, heap->space.used + heap->planning.granted);
    RELAXED_STORE(&pace->work, max_size(work, 1));
    RELAXED_STORE(&pace->done, 0);
    RELAXED_STORE(&pace->used, heap->space.used);
    RELAXED_STORE(&pace->margin,
                  min_size(room / 8, 4 * heap->planning.granted) + heap->planning.granted);
    RELAXED_STORE(&pace->headroom, max_size(room / 8 * share, heap->space.window_bytes));
}

void pacing_begin_marking(elder_heap *heap)
{
    const size_t used = heap->space.used;
    const size_t live = min_size(heap->planning.view.live, used);
    begin(heap, (live + (used - live) / 4) * WORK_MARK + used * (WORK_PREPARE + WORK_SWEEP), 6);
}

void pacing_begin_compaction(elder_heap *heap)
{
    /* Moving gives room back as it goes, so only the planning must fit in what there is. */
    begin(heap, heap->space.used * WORK_PLAN, 5);
}

void pacing_account(elder_heap *heap, enum work work, size_t bytes)
{
    (void)__atomic_fetch_add(&heap->cycle.pace.done, bytes * work, __ATOMIC_RELAXED);
}

/* How far the work is behind the growth, or the room is into its margin, as a fraction. */
static double lag(const elder_heap *heap, size_t bytes)
{
    const struct pace *const pace = &heap->cycle.pace;
    const size_t used = stat_get(&heap->statistics, ELDER_STAT_USED_BYTES) + bytes;
    const double grown =
        (double)excess(used, RELAXED_LOAD(&pace->used)) / (double)RELAXED_LOAD(&pace->headroom);
    const double done = (double)RELAXED_LOAD(&pace->done) / (double)RELAXED_LOAD(&pace->work);
    /* The work was an estimate, so the last tenth is never taken as done. */
    const double behind = cycle_is_moving(&heap->cycle) ? 0 : grown - (done < 0.9 ? done : 0.9);
    const double short_of_room = 1 - (double)excess(heap->space.capacity, used) /
                                         (double)(2 * RELAXED_LOAD(&pace->margin) + 1);
    return behind > short_of_room ? behind : short_of_room;
}

void pacing_help(elder_heap *heap, size_t bytes)
{
    if (!cycle_is_active(&heap->cycle))
        return;
    const double behind = lag(heap, bytes);
    /* With no background thread the cycle must advance even if the heap does not grow. */
    if (behind <= 0 && RELAXED_LOAD(&heap->background.count) != 0)
        return;
    const double slice = SLICE_NS * (1 + 20 * behind) * (double)divide_up(bytes, BYTES_PER_SLICE);
    const uint64_t length = behind <= 0                ? 0
                            : slice < LONGEST_SLICE_NS ? (uint64_t)slice
                                                       : LONGEST_SLICE_NS;
    const uint64_t began = os_now();
    while (cycle_step(heap, true) && os_now() - began < length &&
           !RELAXED_LOAD(&heap->safepoint.stopping))
        continue;
    stat_add(&heap->statistics, ELDER_STAT_HELP_NS, os_now() - began);
}
