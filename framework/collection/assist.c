/* Mutators taking a concurrent cycle's steps, as in Go's collector. See assist.h. */
#include "framework/collection/assist.h"

#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/collection/background.h"
#include "framework/collection/cycle.h"
#include "framework/collection/pacing.h"

/* A background thread that has a processor takes the serial steps as soon as a mutator would. */
static bool take_step(elder_heap *heap, bool is_urgent)
{
    return !is_urgent && background_is_available(heap) ? cycle_share_step(heap)
                                                       : cycle_step(heap, true);
}

void assist_as_paced(elder_mutator *mutator, size_t bytes)
{
    elder_heap *const heap = mutator->heap;
    if (!heap_is_cycling(heap))
        return;
    const uint64_t began = os_now();
    const struct help help = pacing_help_due(heap, bytes, began - mutator->paced_at);
    const uint64_t due = help.ns;
    background_note_help(heap);
    mutator->paced_at = began;
    /* With no background thread the cycle must advance even if the heap does not grow. */
    if (due <= mutator->helped_ahead_ns && background_has_threads(heap)) {
        mutator->helped_ahead_ns -= due;
        return;
    }
    const uint64_t length = excess(due, mutator->helped_ahead_ns);
    /* A flip ends the help: the thread has been stalled enough, and traps may follow. */
    const uint64_t flips = stat_get(&heap->statistics, ELDER_STAT_FLIPS);
    /* When another thread has the only work there is, waiting holds the heap back just as well.
       Yielding could cost a whole time slice, but in a crowd that thread may need this processor.
     */
    do {
        if (take_step(heap, help.is_urgent))
            continue;
        if (!help.is_urgent)
            break;
        (is_crowded() ? give_way : os_spin)();
    } while (os_now() - began < length && heap_is_cycling(heap) &&
             !RELAXED_LOAD(&heap->safepoint.stopping) &&
             stat_get(&heap->statistics, ELDER_STAT_FLIPS) == flips);
    mutator->paced_at = os_now();
    const uint64_t ns = mutator->paced_at - began;
    mutator->helped_ahead_ns =
        min_size(excess(ns, length), heap->parts.rules.pacer->longest_help_ns);
    stat_add(&heap->statistics, ELDER_STAT_HELP_NS, ns);
}

void assist_once(elder_heap *heap)
{
    heap_unlock(heap);
    const uint64_t began = os_now();
    if (!cycle_step(heap, true))
        give_way();
    stat_add(&heap->statistics, ELDER_STAT_HELP_NS, os_now() - began);
    heap_lock(heap);
    safepoint_yield(&heap->safepoint);
}

void assist_to_the_end(elder_heap *heap)
{
    while (heap_is_cycling(heap))
        assist_once(heap);
}
