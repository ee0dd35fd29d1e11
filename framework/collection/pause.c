/* Beginning and ending a pause. See pause.h. */
#include "framework/collection/pause.h"

#include "framework/base/os.h"
#include "framework/collection/background.h"
#include "framework/collection/driver.h"
#include "framework/collection/verify.h"
#include "framework/runtime/access.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/events.h"
#include "framework/runtime/parking.h"
#include "framework/runtime/tlab.h"
#include "framework/runtime/write_barrier.h"

void pause_begin(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    if (heap->safepoint.stopping)
        return;
    heap->pause_began = os_now();
    events_pause_began(heap);
    mutators_set_stop(heap, true);
    parking_summon(heap, SUMMONS_STOP);
    safepoint_stop(&heap->safepoint);
    heap->memory.space.spared = 0;
    if (heap->stress != nullptr)
        guards_unveil(&heap->memory.guards);
    FOR_EACH_MUTATOR (mutator, heap) {
        mutator_answer(mutator);
        tlabs_retire(mutator);
        tlabs_lose_appetite(mutator);
        write_barrier_flush(mutator);
        hashes_settle(&heap->hashes, &mutator->hashes);
    }
    stat_add(&heap->statistics, ELDER_STAT_IN_PLACE_BYTES, memory_list_tenured(&heap->memory));
    access_settle_aliases(heap);
    heap->stop_ns = os_now() - heap->pause_began;
    if (heap->parts.barrier->constraints.protects)
        heap->parts.barrier->stopped(heap);
    verify_heap(heap);
}

/* What ambiguous roots hold is left open like any pinned object, since a blocking thread may have
   lent it to the kernel. */
static void protect(elder_heap *heap)
{
    struct memory *const memory = &heap->memory;
    const bool veils = memory->guards.may_veil && !heap_is_cycling(heap);
    if (!veils && !heap->parts.barrier->constraints.protects)
        return;
    if (!heap_is_moving(heap))
        (void)ambiguous_pin(heap, AMBIGUOUS_ALL);
    if (!veils)
        heap->parts.barrier->resuming(heap);
    for (size_t i = 0; veils && i < memory->generation_count; i++)
        guards_veil(&memory->guards, &memory->generations[i].windows);
    /* A new object would lift the veil from its neighbours. */
    if (veils)
        generation_close(&memory->generations[0]);
    pins_end_brief(&heap->pins);
}

void pause_end(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    if (!heap->safepoint.stopping)
        return;
    const struct retention *const retention = heap->parts.rules.retention;
    if (!background_has_threads(heap))
        space_trim(&heap->memory.space, driver_commit_limit(heap),
                   retention->most_trimmed(&heap->settings));
    protect(heap);
    if (heap_phase(heap) <= ELDER_PHASE_MARKING)
        memory_lend_tenured(&heap->memory);
    memory_find_lowest_stamp(&heap->memory);
    FOR_EACH_MUTATOR (mutator, heap)
        mutator_refresh(mutator);

    if (RELAXED_LOAD(&heap->memory.space.slow_faults) != 0)
        heap->memory.space.spared = retention->spared(driver_granted(heap));
    mutators_set_stop(heap, false);
    parking_dismiss(heap, SUMMONS_STOP);
    safepoint_resume(&heap->safepoint);
    const uint64_t ns = os_now() - heap->pause_began;
    stat_pause(&heap->statistics, ns);
    events_pause_ended(heap, ns);
}
