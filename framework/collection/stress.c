/* debug.stress. See stress.h. */
#include "framework/collection/stress.h"

#include "framework/base/error.h"
#include "framework/collection/assist.h"
#include "framework/collection/collect.h"
#include "framework/collection/cycle.h"
#include "framework/collection/driver.h"
#include "framework/collection/evacuation.h"
#include "framework/collection/full.h"
#include "framework/collection/pause.h"
#include "framework/collection/verify.h"
#include "framework/traps/faults.h"

#include <errno.h>
#include <stdlib.h>

enum {
    ROUND_STEPS = 16, /* in which each kind of collection comes once, unless full.every says */
    /* Bytes that may be copied for each safepoint. A verified heap is read whole at every step
       anyway, so it has no such bound. */
    COPIED_PER_SAFEPOINT = 1 << 20,
};

struct stress {
    struct fault_site *site;
    uint64_t safepoints, steps;
    uint64_t copied_at;  /* the count of safepoints at the last step that copied everything */
    size_t copied_bytes; /* by that step */
};

/* ---- Mistakes ---- */

/* Under roots.conservative, a blocking thread may use what its stack holds. */
static bool is_blocking_here(const elder_heap *heap)
{
    const elder_mutator *const mutator = pthread_getspecific(heap->thread_key);
    return mutator != nullptr && mutator->blocking && !mutator->forking &&
           mutator->stack == nullptr;
}

static bool explain_fault(elder_heap *heap, const elder_value *word)
{
    struct guards *const guards = &heap->memory.guards;
    const enum guard guard = guards_at(guards, word);
    elder_error error;
    if (guard == GUARD_QUARANTINED) {
        (void)fail(
            &error, ELDER_ERROR_CORRUPT,
            "a read or write at %p used a stale address, whose object has moved or died: was "
            "it held across a safepoint without a root, or passed to a system call unpinned?",
            (const void *)word);
        verify_report(heap, &error);
        return guards_breach(guards, word);
    }
    if (guard != GUARD_VEILED)
        return guard == GUARD_BREACHED;
    if (is_blocking_here(heap)) {
        (void)fail(&error, ELDER_ERROR_CORRUPT,
                   "the object at %p was touched inside a blocking region: was it not pinned?",
                   (const void *)word);
        verify_report(heap, &error);
    }
    elder_value *const first = (elder_value *)(uintptr_t)word;
    return guards_lift(guards, (struct range){first, first + 1});
}

void stress_look_at_errno(elder_mutator *mutator)
{
    const bool is_news = errno == EFAULT && !mutator->had_efault;
    mutator->had_efault = errno == EFAULT;
    if (!is_news || !mutator->heap->settings.debug.verify)
        return;
    elder_error error;
    (void)fail(&error, ELDER_ERROR_CORRUPT,
               "a system call has failed with EFAULT: was it passed the bytes of an object that is "
               "not pinned?");
    verify_report(mutator->heap, &error);
    errno = EFAULT;
}

bool stress_init(elder_heap *heap)
{
    if (heap->settings.debug.stress == 0)
        return true;
    struct memory *const memory = &heap->memory;
    heap->stress = os_allocate(1, sizeof *heap->stress);
    if (heap->stress == nullptr ||
        !guards_init(&memory->guards, &memory->space, !heap->parts.barrier->constraints.protects))
        return false;
    const struct range all = {memory->layout.base, memory->layout.base + memory->layout.words};
    heap->stress->site = faults_register(heap, all, explain_fault);
    return heap->stress->site != nullptr && faults_catch(SIGSEGV);
}

void stress_destroy(elder_heap *heap)
{
    if (heap->stress != nullptr)
        faults_unregister(heap->stress->site);
    free(heap->stress);
}

/* ---- Steps ---- */

static void collect_youngest(elder_heap *heap)
{
    elder_plan plan;
    driver_condemn_young(heap, 1, &plan);
    if (plan.action != ELDER_ACTION_COPY)
        return;
    evacuation_run(heap, &plan);
    verify_heap(heap);
}

/* Leaves the world stopped. */
static void move_everything(elder_heap *heap, bool young_first, bool compacts_first)
{
    cycle_hold(heap);
    assist_to_the_end(heap);
    pause_begin(heap);
    if (young_first)
        collect_youngest(heap);
    if (compacts_first) {
        full_compact(heap, false, false);
        verify_heap(heap);
    }
    full_copy(heap, false, false);
    verify_heap(heap);
    cycle_release(heap);
    heap->stress->copied_at = heap->stress->safepoints;
    heap->stress->copied_bytes = driver_view(heap)->live;
}

static void take_step(elder_heap *heap)
{
    const uint64_t round = heap->settings.full.every != 0 ? heap->settings.full.every : ROUND_STEPS;
    const uint64_t step = ++heap->stress->steps;
    move_everything(heap, step % 2 != 0, step % round == round / 2);
    const bool cycles = step % round == 0 && heap->settings.mark.concurrent;
    if (cycles)
        cycle_request(heap,
                      heap->parts.concurrent_compactor != nullptr ? CYCLE_COMPACTS : CYCLE_MARKS);
    collect_as_planned(heap, ELDER_OCCASION_COLLECTED, 0);
    const enum elder_phase goal = step / round % 2 != 0 ? ELDER_PHASE_MARKING : ELDER_PHASE_MOVING;
    while (cycles && heap_is_cycling(heap) && heap_phase(heap) < goal)
        assist_once(heap);
}

void stress_at_safepoint(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    struct stress *const stress = heap->stress;
    if (++stress->safepoints % heap->settings.debug.stress != 0)
        return;
    /* The host may have installed a handler of its own since the last. */
    (void)faults_catch(SIGSEGV);
    if (heap->settings.debug.verify ||
        stress->safepoints - stress->copied_at >= stress->copied_bytes / COPIED_PER_SAFEPOINT)
        take_step(heap);
    else
        collect_on_request(heap, ELDER_COLLECT_YOUNG);
}
