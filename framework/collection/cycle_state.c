/* The state of a concurrent cycle, for the files that drive, pace and check it. See
   cycle_state.h. */
#include "framework/collection/cycle_state.h"

#include "framework/base/os.h"

bool cycle_init(elder_heap *heap)
{
    heap->cycle = os_allocate(1, sizeof *heap->cycle);
    return heap->cycle != nullptr;
}

void cycle_forget_threads(elder_heap *heap)
{
    heap->cycle->holds = 1;
    heap->cycle->steppers = 0;
}

static void show(elder_heap *heap, enum elder_phase phase)
{
    heap->shown_phase = phase;
    events_phase_began(heap);
}

/* To observers a compaction goes through each of its phases once, however many flips it has. */
void cycle_set_phase(elder_heap *heap, enum elder_phase phase)
{
    CHECK_LOCKED(heap);
    __atomic_store_n(&heap->phase, phase, __ATOMIC_SEQ_CST);
    while (phase == ELDER_PHASE_IDLE && heap->shown_phase >= ELDER_PHASE_PLANNING &&
           heap->shown_phase < ELDER_PHASE_FINISHING)
        show(heap, heap->shown_phase + 1);
    if (heap->shown_phase != ELDER_PHASE_MOVING || !heap->cycle->order.bounded)
        show(heap, phase);
}

bool cycle_has_steppers(const elder_heap *heap)
{
    return __atomic_load_n(&heap->cycle->steppers, __ATOMIC_SEQ_CST) != 0;
}

const char *cycle_check(const elder_heap *heap)
{
    const struct cycle *const cycle = heap->cycle;
    const struct memory *const memory = &heap->memory;
    const enum elder_phase phase = heap_phase(heap);
    HOLDS(memory->marks.concurrent == (phase == ELDER_PHASE_MARKING));
    HOLDS(heap->verdict == VERDICT_NONE || phase == ELDER_PHASE_MARKING);
    HOLDS(cycle->waiting == CYCLE_NONE || cycle->holds != 0);
    HOLDS(phase == ELDER_PHASE_IDLE || (cycle->goal != CYCLE_NONE && cycle->pace.work != 0));
    HOLDS(phase < ELDER_PHASE_PLANNING || memory->holes.bytes == 0);
    HOLDS(!incoming_is_kept(&memory->incoming) ||
          (phase >= ELDER_PHASE_MARKING && phase != ELDER_PHASE_STOPPING));
    HOLDS(phase == ELDER_PHASE_PLANNING || memory->borrowed == nullptr ||
          memory->borrowed->count == 0);
    return nullptr;
}
