#include "framework/events.h"

bool events_init(elder_heap *heap, elder_error *error)
{
    (void)heap;
    (void)error;
    return true;
}

void events_destroy(elder_heap *heap)
{
    (void)heap;
}

void events_forked(elder_heap *heap)
{
    (void)heap;
}

void events_pause_began(elder_heap *heap)
{
    (void)heap;
}

void events_pause_ended(elder_heap *heap, uint64_t ns)
{
    (void)heap;
    (void)ns;
}

void events_collected(elder_heap *heap, const elder_outcome *outcome)
{
    (void)heap;
    (void)outcome;
}

void events_phase_began(elder_heap *heap, enum cycle_phase phase)
{
    (void)heap;
    (void)phase;
}
