#include "framework/collection/pause.h"

#include "framework/base/os.h"
#include "framework/collection/verify.h"
#include "framework/runtime/events.h"
#include "framework/runtime/heap.h"

enum {
    TRIM_IN_A_SHORT_PAUSE = 1 << 20,
    SPARED_FOR_SURVIVORS = 2 << 20,
};

void pause_begin(elder_heap *heap)
{
    if (heap->safepoint.stopping)
        return;
    heap->pause_began = os_now();
    events_pause_began(heap);
    safepoint_stop(heap);
    heap->space.spared = 0;
    FOR_EACH_MUTATOR (mutator, heap)
        mutator_retire(mutator);
    if (heap->parts.barrier->stopped != NULL)
        heap->parts.barrier->stopped(heap);
    verify_heap(heap);
}

void pause_end(elder_heap *heap)
{
    if (!heap->safepoint.stopping)
        return;
    space_trim(&heap->space, driver_commit_limit(heap),
               heap->settings.pause_target_ns != 0 ? TRIM_IN_A_SHORT_PAUSE : SIZE_MAX);
    if (heap->parts.barrier->resuming != NULL)
        heap->parts.barrier->resuming(heap);
    FOR_EACH_MUTATOR (mutator, heap)
        mutator_refresh(mutator);
    /* Slow page faults are better taken one at a time by mutators than together in the next pause.
     */
    if (RELAXED_LOAD(&heap->space.slow_faults))
        heap->space.spared = min_size(heap->driver.granted, SPARED_FOR_SURVIVORS);
    safepoint_resume(heap);
    const uint64_t ns = os_now() - heap->pause_began;
    stat_pause(&heap->statistics, ns);
    events_pause_ended(heap, ns);
}
