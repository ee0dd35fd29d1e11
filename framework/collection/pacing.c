/* Keeping a concurrent cycle's accounts for the pacer, which policies/pacer.c implements. pacing.h
   has the invariants. */
#include "framework/collection/pacing.h"

#include "framework/collection/background.h"
#include "framework/collection/cycle_state.h"
#include "framework/collection/driver.h"

/* The pacer's sizes count the holes filled from now on, and the heap's count all that ever were. */
static void begin(elder_heap *heap, struct pace pace)
{
    struct cycle *const cycle = heap->cycle;
    const size_t filled = heap->memory.holes.taken;
    RELAXED_STORE(&cycle->pace.work, pace.work);
    RELAXED_STORE(&cycle->work_done, 0);
    RELAXED_STORE(&cycle->sources_freed, 0);
    RELAXED_STORE(&cycle->pace.first_used, pace.first_used + filled);
    RELAXED_STORE(&cycle->pace.last_used, pace.last_used + filled);
    RELAXED_STORE(&cycle->pace.tolerance, pace.tolerance);
}

void pacing_begin_marking(elder_heap *heap)
{
    struct pacing_view view = driver_pacing_view(heap);
    const struct flip_bounds flip =
        heap->parts.rules.compaction->flip_bounds(&heap->settings, view.limit, SIZE_MAX);
    view.flip_bytes = heap->cycle->reads_early ? 2 * flip.bytes : 0;
    /* The paper's form frees nothing for a long time, so it needs all the room that it can get. */
    if (settings_compacts_concurrently(&heap->settings) &&
        heap->settings.compactor.flips == FLIPS_WHOLE && driver_nominates(heap))
        view.flip_bytes = SIZE_MAX;

    begin(heap, heap->parts.rules.pacer->marking(&view));
}

void pacing_begin_planning(elder_heap *heap, size_t bytes)
{
    const struct pacing_view view = driver_pacing_view(heap);
    begin(heap, heap->parts.rules.pacer->planning(&view, bytes));
}

void pacing_begin_moving(elder_heap *heap, struct compaction_work work)
{
    const struct pacing_view view = driver_pacing_view(heap);
    begin(heap, heap->parts.rules.pacer->moving(&view, work));
}

void pacing_account(elder_heap *heap, enum work work, size_t bytes)
{
    (void)__atomic_fetch_add(&heap->cycle->work_done, bytes * heap->parts.rules.pacer->costs[work],
                             __ATOMIC_RELAXED);
}

void pacing_note_freed(elder_heap *heap, size_t bytes)
{
    (void)__atomic_fetch_add(&heap->cycle->sources_freed, bytes, __ATOMIC_RELAXED);
}

static struct pace pace_now(const struct cycle *cycle)
{
    return (struct pace){.work = RELAXED_LOAD(&cycle->pace.work),
                         .first_used = RELAXED_LOAD(&cycle->pace.first_used),
                         .last_used = RELAXED_LOAD(&cycle->pace.last_used),
                         .tolerance = RELAXED_LOAD(&cycle->pace.tolerance)};
}

static struct pacing_progress progress_now(const elder_heap *heap, size_t bytes, uint64_t ran_ns)
{
    const struct holes *const holes = &heap->memory.holes;
    const size_t capacity = heap->memory.space.capacity;
    const size_t used = stat_get(&heap->statistics, ELDER_STAT_USED_BYTES) + bytes;
    return (struct pacing_progress){.done = RELAXED_LOAD(&heap->cycle->work_done),
                                    .used = excess(used, RELAXED_LOAD(&heap->to_space)) +
                                            RELAXED_LOAD(&holes->taken) +
                                            RELAXED_LOAD(&heap->cycle->sources_freed),
                                    .room = excess(capacity + holes_wanted_bytes(holes), used),
                                    .capacity = capacity,
                                    .is_unaided = !background_is_available(heap),
                                    .utilisation = heap->settings.compactor.utilisation,
                                    .allocated = bytes,
                                    .ran_ns = ran_ns};
}

struct help pacing_help_due(const elder_heap *heap, size_t bytes, uint64_t ran_ns)
{
    const struct pace pace = pace_now(heap->cycle);
    const struct pacing_progress progress = progress_now(heap, bytes, ran_ns);
    return heap->parts.rules.pacer->help_due(&pace, &progress);
}

uint64_t pacing_flip_period(const elder_heap *heap, uint64_t lost_ns)
{
    const struct pace pace = pace_now(heap->cycle);
    const struct pacing_progress progress = progress_now(heap, 0, 0);
    return heap->parts.rules.pacer->flip_period(&pace, &progress, lost_ns);
}
