/* The state of a concurrent cycle, for the files that drive, pace and check it. See
   cycle_state.h. */
#include "framework/collection/cycle_state.h"

#include "framework/base/os.h"

bool cycle_init(elder_heap *heap)
{
    heap->cycle = os_allocate(1, sizeof *heap->cycle);
    return heap->cycle != NULL;
}

void cycle_forget_threads(elder_heap *heap)
{
    heap->cycle->holds = 1;
    heap->cycle->steppers = 0;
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
    if (phase != ELDER_PHASE_PLANNING) {
        HOLDS(!memory->has_lowered_stamps);
        HOLDS(memory->borrowed == NULL || memory->borrowed->count == 0);
    }
    return NULL;
}
