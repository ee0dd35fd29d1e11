#include "cells.h"

struct cells cells_make(struct vm vm, size_t count, size_t dense)
{
    const struct cells cells = {vm, push_roots(vm, count), count};
    for (size_t i = 0; i < count; i++) {
        cells.at[i] = new_sized(vm, 2, CELL_WORDS, i);
        if (i >= dense)
            new_sized(vm, 2, CELL_WORDS, UINT64_MAX);
    }
    promote_all(vm);
    for (size_t i = 0; i < count; i++)
        set(vm, cells.at[i], NEXT, cells.at[(i + 1) % count]);
    return cells;
}

void cells_check_one(struct cells cells, size_t index)
{
    check_sized(cells.at[index], CELL_WORDS, index);
    REQUIRE(get(cells.vm, cells.at[index], NEXT) == cells.at[(index + 1) % cells.count]);
}

void cells_check(struct cells cells)
{
    for (size_t i = 0; i < cells.count; i++)
        cells_check_one(cells, i);
}

void cells_close(struct cells cells)
{
    step_until(cells.vm, ELDER_PHASE_IDLE);
    cells_check(cells);
    collect_fully(cells.vm);
    cells_check(cells);
    vm_close(cells.vm);
}

void plan_the_rest(struct vm vm)
{
    size_t bytes = 0;
    for (enum compaction_step step; (step = vm.heap->parts.concurrent_compactor->plan(
                                         vm.heap, &bytes)) != COMPACTION_ADVANCES;) {
        REQUIRE(step <= COMPACTION_NEEDS_ANY_PAUSE);
        if (step == COMPACTION_NEEDS_ANY_PAUSE) {
            stop_the_world(vm);
            start_the_world(vm);
        }
    }
}

void step_until_sparse_planned(struct vm vm)
{
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_PLANNING);
    plan_the_rest(vm);
}

void step_until_planned(struct vm vm)
{
    start_cycle(vm, CYCLE_COMPACTS);
    step_until(vm, ELDER_PHASE_PLANNING);
    plan_the_rest(vm);
}

void step_until_flipped(struct vm vm)
{
    step_until_planned(vm);
    step_until(vm, ELDER_PHASE_MOVING);
}

struct cells cells_flip_for_staging(const char *options)
{
    const struct vm vm =
        rig_open(TRAPPING ",heap.max=512M,heap.window=256K,heap.huge_pages=true,debug.verify=false",
                 options);
    const struct cells cells = cells_make(vm, 30000, 30000);
    step_until_flipped(vm);
    vm.heap->compaction->wanted_count = 0; /* so that the first units are built in order */
    return cells;
}

bool is_built(struct vm vm, elder_value reference)
{
    return units_is_built(vm.heap->compaction, header_of(reference));
}

size_t units_built(struct vm vm)
{
    return RELAXED_LOAD(&vm.heap->compaction->units_built);
}
