/* See moving.h. */
#include "moving.h"

#include <elder/jit.h>

void moving_build(struct vm vm)
{
    list_build_fragmented(vm, vm.roots, MOVING_CELLS);
    vm.roots[1] = new_object(vm, MOVING_CELLS, 0);
    for (elder_value cell = vm.roots[0]; cell != 0; cell = get(vm, cell, 0))
        set(vm, vm.roots[1], number_of(cell), cell);
}

/* Out of order at first, so that the traps are scattered. */
void moving_check(struct vm vm)
{
    for (size_t i = 0; i < MOVING_CELLS; i++) {
        const size_t number = i * 7919 % MOVING_CELLS;
        REQUIRE(number_of(get(vm, vm.roots[1], number)) == number);
    }
    list_check(vm, vm.roots[0], MOVING_CELLS);
}

void moving_compact(struct vm vm)
{
    const uint64_t goal = vm_stat(vm, ELDER_STAT_COMPACTIONS) + 1;
    run_until_moved(vm, vm.roots);
    moving_check(vm);
    run_until(vm, ELDER_STAT_COMPACTIONS, goal);
    moving_check(vm);
}

struct reservation reservation_of(struct vm vm)
{
    elder_fast_paths paths = {.size = sizeof paths};
    REQUIRE(elder_describe_fast_paths(vm.mutator, &paths));
    return (struct reservation){(char *)paths.heap_base, paths.heap_words * WORD};
}
