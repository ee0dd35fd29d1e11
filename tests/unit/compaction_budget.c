/* What a concurrent compaction may cost: memory, work in one trap, and mappings. */
#include "cells.h"

#include "framework/base/os.h"

#define UNVERIFIED TRAPPING ",debug.verify=false"

enum {
    STRIDE = 7919, /* a prime, for scattering */
    SET_ASIDE = 20000,
};

/* Section 4.1 of the paper: scattered units empty no source. */
static void scattered_traps_stay_within_the_allowance(const char *options)
{
    enum {
        CELLS = 30000
    };
    const struct vm vm = rig_open(UNVERIFIED ",heap.max=16M", options);
    const struct cells cells = cells_make(vm, CELLS, options_number(options, "test.dense", 0));
    step_until_flipped(vm);
    const struct compaction *const compaction = vm.heap->compaction;
    assert_at_most(compaction->allowance, CELLS * CELL_WORDS * WORD / 8);
    for (size_t i = 0, built = 0; i < CELLS; i++) {
        cells_check_one(cells, i * STRIDE % CELLS);
        REQUIRE(compaction->debt <= compaction->budget);
        if (units_built(vm) >= built + 20) {
            built = units_built(vm);
            assert_at_most(resident_in(&vm.heap->memory.space), vm.heap->memory.space.committed);
        }
    }
    step_until(vm, ELDER_PHASE_IDLE);
    const size_t windows = divide_up(CELLS, RIG_WORDS / CELL_WORDS);
    assert_int_equal(vm.heap->memory.space.used, windows * RIG_WINDOW);
    assert_at_most(resident_in(&vm.heap->memory.space), vm.heap->memory.space.committed);
    assert_at_most(vm.heap->memory.space.peak_committed, vm.heap->memory.space.capacity);
    cells_close(cells);
}

/* A dense source repays no more than its targets cost, so building it cannot meet the budget. */
static void no_trap_pays_for_the_dense_prefix(const char *options)
{
    enum {
        DENSE = 60000,
        SPARSE = 20000
    };
    const struct vm vm = rig_open(UNVERIFIED ",heap.max=24M", options);
    const struct cells cells = cells_make(vm, DENSE + SPARSE, DENSE);
    step_until_flipped(vm);
    size_t most = 0;
    for (size_t i = 0; i < SPARSE; i++) {
        const size_t built = units_built(vm);
        cells_check_one(cells, DENSE + i * STRIDE % SPARSE);
        most = max_size(most, units_built(vm) - built);
    }
    assert_in_range(most * os_page_size(), 1, DENSE * CELL_WORDS * WORD / 8);
    cells_close(cells);
}

/* Each leaves islands in to-space and among the arrays, and a new array above them. */
static void compact_untidily(struct cells cells, size_t round)
{
    const struct vm vm = cells.vm;
    elder_object *const pinned = elder_deref(vm.roots[round % 2]);
    assert_true(elder_pin(vm.mutator, pinned));
    step_until_flipped(vm);
    for (size_t i = 0; i < 10; i++) {
        cells_check_one(cells, (round + i) * STRIDE % cells.count);
        assert_int_equal(get(vm, vm.roots[0], (round + i) * STRIDE % SET_ASIDE), 0);
    }
    new_object(vm, SET_ASIDE, 0);
    elder_unpin(vm.mutator, pinned);
    step_until(vm, ELDER_PHASE_IDLE);
    collect_young(vm);
}

static void mappings_and_units_do_not_pile_up_over_cycles(const char *options)
{
    const struct vm vm =
        rig_open(UNVERIFIED ",compactor.pages_per_trap=4,large.age=young", options);
    vm.roots[0] = new_object(vm, SET_ASIDE, 0);
    vm.roots[1] = new_object(vm, SET_ASIDE, 0);
    const struct cells cells = cells_make(vm, 2000, 0);
    for (size_t round = 0; round < 4; round++)
        compact_untidily(cells, round);
    const size_t mappings = mapping_count(), units = vm.heap->compaction->unit_count;
    for (size_t round = 0; round < scaled(60); round++) {
        compact_untidily(cells, round);
        assert_at_most(vm.heap->compaction->unit_count, 2 * units);
    }
    assert_at_most(mapping_count(), mappings + 16);
    cells_close(cells);
}

RUN_TESTS(TEST(scattered_traps_stay_within_the_allowance, EACH_TRAP ",test.dense={0|30000}"),
          TEST(no_trap_pays_for_the_dense_prefix, EACH_TRAP),
          TEST(mappings_and_units_do_not_pile_up_over_cycles, EACH_TRAP))
