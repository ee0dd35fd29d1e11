#include "framework/collection/pacing.h"

#include "framework/base/os.h"
#include "framework/runtime/heap.h"

enum {
    SLICE_NS = 200000, /* at a lag of 1; it grows with the cube */
    LONGEST_SLICE_NS = 500000,
    MARGIN_FRACTION = 64, /* of the heap */
    BYTES_PER_SLICE = 32 << 10,
};
static const double steady_help = 0.5; /* of the time that the mutator has had to itself */

static void begin(elder_heap *heap, size_t work, size_t first_used, size_t last_used, size_t room)
{
    struct pace *const pace = &heap->cycle.pace;
    RELAXED_STORE(&pace->work, max_size(work, 1));
    RELAXED_STORE(&pace->done, 0);
    RELAXED_STORE(&pace->first_used, first_used + heap->holes.taken);
    RELAXED_STORE(&pace->last_used, last_used + heap->holes.taken);
    RELAXED_STORE(&pace->tolerance, max_size(room / 8, heap->space.window_bytes));
}

static size_t wanted_holes(const elder_heap *heap)
{
    return holes_are_wanted(&heap->holes) ? RELAXED_LOAD(&heap->holes.bytes) : 0;
}

/* Beside what the next young collection needs. */
static size_t room_left(const elder_heap *heap)
{
    return excess(heap->driver.view.limit + wanted_holes(heap),
                  heap->space.used + 2 * heap->driver.granted);
}

void pacing_begin_marking(elder_heap *heap)
{
    const size_t used = heap->space.used;
    const struct driver *const driver = &heap->driver;
    /* Too low a guess ends in a rush. So if the live data grew last time, all that is new may be.
     */
    const size_t known = min_size(driver->traced, used);
    const size_t unknown = excess(used, known + heap->holes.bytes);
    const bool grows = driver->traced >= 2 * driver->traced_before;
    const size_t work =
        (known + (grows ? unknown : unknown / 8)) * WORK_MARK + used * (WORK_PREPARE + WORK_SWEEP);
    const size_t room = room_left(heap);
    /* The rest is for lagging, and for planning a compaction, which is rare while holes are filled.
     */
    const bool fills = heap->holes.for_mutators || wanted_holes(heap) != 0;
    begin(heap, work, used, used + room / 8 * (fills ? 7 : 5), room);
}

void pacing_begin_planning(elder_heap *heap)
{
    const size_t used = heap->space.used;
    const size_t room = room_left(heap);
    begin(heap, used * WORK_PLAN, used, used + room / 4 * 3, room);
}

/* Moving frees memory as it goes. Half of the room must be left for the next cycle to mark in. */
void pacing_begin_moving(elder_heap *heap, size_t bytes, size_t gain)
{
    const size_t used = heap->space.used;
    const size_t room = room_left(heap);
    begin(heap, bytes * WORK_MOVE, used + room / 2, excess(used + room, (room + gain) / 2),
          room + gain);
}

void pacing_account(elder_heap *heap, enum work work, size_t bytes)
{
    (void)__atomic_fetch_add(&heap->cycle.pace.done, bytes * work, __ATOMIC_RELAXED);
}

/* Above 0 if the heap is ahead of the work; 1 if it is by the whole tolerance, or has no room. */
static double lag(const elder_heap *heap, size_t bytes)
{
    const struct pace *const pace = &heap->cycle.pace;
    const double first = (double)RELAXED_LOAD(&pace->first_used);
    const double last = (double)RELAXED_LOAD(&pace->last_used);
    const double done = (double)RELAXED_LOAD(&pace->done) / (double)RELAXED_LOAD(&pace->work);
    const size_t used = stat_get(&heap->statistics, ELDER_STAT_USED_BYTES) + bytes;
    const size_t filled = RELAXED_LOAD(&heap->holes.taken);
    const double expected = first + (last - first) * (done < 1 ? done : 1);
    /* Early on, there is time to catch up gently. */
    const double tolerance =
        (double)RELAXED_LOAD(&pace->tolerance) + (last > expected ? last - expected : 0) / 2;
    const double ahead = ((double)(used + filled) - expected) / tolerance;
    const size_t holes = wanted_holes(heap);
    const size_t margin = heap->space.capacity / MARGIN_FRACTION;
    const double cramped = 1 - (double)excess(heap->space.capacity + holes, used) / (double)margin;
    return ahead > cramped ? ahead : cramped;
}

/* Any lag costs a mutator a steady share of its time. Only a large one costs more. */
static uint64_t help_due(double behind, size_t bytes, uint64_t ran_ns)
{
    if (behind <= 0)
        return 0;
    const double steady = steady_help * (double)min_size(ran_ns, LONGEST_SLICE_NS / 4);
    const double urgent =
        SLICE_NS * behind * behind * behind * (double)divide_up(bytes, BYTES_PER_SLICE);
    return steady + urgent < LONGEST_SLICE_NS ? (uint64_t)(steady + urgent) : LONGEST_SLICE_NS;
}

void pacing_help(elder_mutator *mutator, size_t bytes)
{
    elder_heap *const heap = mutator->heap;
    if (!cycle_is_active(&heap->cycle))
        return;
    const uint64_t began = os_now();
    const uint64_t due = help_due(lag(heap, bytes), bytes, began - mutator->paced_at);
    mutator->paced_at = began;
    /* With no background thread the cycle must advance even if the heap does not grow. */
    if (due <= mutator->helped_ahead_ns && RELAXED_LOAD(&heap->background.count) != 0) {
        mutator->helped_ahead_ns -= due;
        return;
    }
    const uint64_t length = excess(due, mutator->helped_ahead_ns);
    /* When another thread has the only work there is, waiting holds the heap back just as well.
     * Yielding could cost a whole time slice. */
    do {
        if (!cycle_step(heap, true))
            os_spin();
    } while (os_now() - began < length && cycle_is_active(&heap->cycle) &&
             !RELAXED_LOAD(&heap->safepoint.stopping));
    mutator->paced_at = os_now();
    const uint64_t ns = mutator->paced_at - began;
    mutator->helped_ahead_ns = min_size(excess(ns, length), LONGEST_SLICE_NS);
    stat_add(&heap->statistics, ELDER_STAT_HELP_NS, ns);
}
