/* The remembered set as collectors use it, whichever scheme keeps it. See remembered_set.h. */
#include "framework/runtime/remembered_set.h"

#include "framework/base/os.h"

void barrier_expose(elder_heap *heap, struct range range)
{
    if (heap->parts.barrier->constraints.protects)
        heap->parts.barrier->expose(heap, range);
}

static void expose_windows(elder_heap *heap, const struct window *first, const struct window *end)
{
    barrier_expose(heap, (struct range){space_base(&heap->memory.space, first),
                                        space_base(&heap->memory.space, end)});
}

void barrier_expose_window(elder_heap *heap, const struct window *window)
{
    expose_windows(heap, window, window + 1);
}

void barrier_expose_all(elder_heap *heap)
{
    CHECK_STOPPED(heap);
    const struct space *const space = &heap->memory.space;
    for (const struct zone_state *zone = space->zones; zone < space->zones + ZONE_COUNT; zone++)
        expose_windows(heap, space->windows + zone->first, space->windows + zone->high_water);
}

void remembered_scan(struct scan *scan)
{
    elder_heap *const heap = scan->heap;
    struct statistics *const statistics = &heap->statistics;
    CHECK_STOPPED(heap);
    scan->words = scan->roots = 0;
    scan->remembers = true;
    /* To time the search apart from the copying, rehearse it. */
    struct scan rehearsal = *scan;
    const bool rehearsed = heap->settings.barrier.count && scan->targets != nullptr;
    if (rehearsed) {
        rehearsal.visit = nullptr;
        const uint64_t began = os_now();
        heap->parts.barrier->scan(heap, &rehearsal);
        stat_add(statistics, ELDER_STAT_BARRIER_SCAN_NS, os_now() - began);
    }
    heap->parts.barrier->scan(heap, scan);
    heap->barrier->stores = scan->forgets ? 0 : excess(heap->barrier->stores, scan->roots);
    const struct scan *const counted = rehearsed ? &rehearsal : scan;
    stat_add(statistics, ELDER_STAT_BARRIER_WORDS_SCANNED, counted->words);
    stat_add(statistics, ELDER_STAT_BARRIER_ROOTS_FOUND, counted->roots);
    stat_raise(statistics, ELDER_STAT_BARRIER_PEAK_BYTES,
               heap->barrier->bytes_per_window * heap->memory.space.peak_windows +
                   heap->barrier->other_bytes);
}

bool remembered_prune_some(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    if (heap->parts.barrier->prune == nullptr || heap->barrier->pruned == SIZE_MAX)
        return false;
    mutex_lock(&heap->barrier_lock);
    if (!heap->parts.barrier->prune(heap))
        heap->barrier->pruned = SIZE_MAX;
    mutex_unlock(&heap->barrier_lock);
    return true;
}
