/* Each collector copies while the program runs, and needs each of its barriers. */
#include "cells.h"

#include <elder/weak_map.h>
#include <stdio.h>
#include <stdlib.h>

static void play_through_cycles(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    for (size_t round = 0; round < 2; round++) {
        const elder_value before = cell_at(cells, CELLS / 2);
        size_t copying_steps = 0;
        cycle_begin(vm);
        for (bool goes_on = true; goes_on; cells_play(cells)) {
            const uint64_t moved = vm_stat(vm, ELDER_STAT_MOVED_BYTES);
            const uint64_t pauses = vm_stat(vm, ELDER_STAT_PAUSES);
            goes_on = cycle_advance(vm);
            copying_steps += vm_stat(vm, ELDER_STAT_MOVED_BYTES) != moved &&
                             vm_stat(vm, ELDER_STAT_PAUSES) == pauses;
        }
        assert_at_least(copying_steps, 5);
        assert_int_not_equal(cell_at(cells, CELLS / 2), before);
    }
    assert_int_equal(vm_stat(vm, ELDER_STAT_FALLBACKS) + vm_stat(vm, ELDER_STAT_TRAPS), 0);
    cells_close(cells);
}

/* What a sanitizer or the verifier makes of the damage is no news. */
static void play_silently(const char *options)
{
    REQUIRE(freopen("/dev/null", "w", stderr) != nullptr &&
            freopen("/dev/null", "w", stdout) != nullptr);
    play_through_cycles(options);
}

static void fails_without_a_barrier(const char *options)
{
    assert_int_not_equal(status_of_child(play_silently, options), 0);
}

static void other_presets_need_no_barrier(const char *options)
{
    struct cells *const cells = cells_open(options);
    for (cycle_begin(cells->vm); cycle_advance(cells->vm);)
        cells_play(cells);
    cells_play(cells);
    assert_at_least(vm_stat(cells->vm, ELDER_STAT_COLLECTIONS), 1);
    cells_close(cells);
}

static void weak_maps_find_either_address(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    elder_value *const map = &vm.roots[ROOT_OWN];
    *map = elder_ref(elder_weak_map_new(vm.mutator, 0));
    for (size_t i = 0; i < CELLS; i += 50)
        REQUIRE(elder_weak_map_put(vm.mutator, elder_deref(*map), cell_at(cells, i), 2 * i + 1));
    for (cycle_begin(vm); cycle_advance(vm);) {
        for (size_t i = (size_t)rand_r(&cells->seed) % 20 * 50; i < CELLS; i += 1000) {
            elder_value value;
            REQUIRE(elder_weak_map_get(vm.mutator, elder_deref(*map), cell_at(cells, i), &value));
            assert_int_equal(value, 2 * i + 1);
        }
    }
    assert_int_equal(elder_weak_map_count(vm.mutator, elder_deref(*map)), CELLS / 50);
    cells_close(cells);
}

RUN_TESTS(TEST(play_through_cycles, EACH_ACCESS_PRESET),
          TEST(fails_without_a_barrier,
               "preset={baker|brooks|replication|multi-version|pauseless},test.omits=loads"),
          TEST(fails_without_a_barrier,
               "preset={brooks|replication|sapphire|multi-version},test.omits={stores|bytes}"),
          TEST(other_presets_need_no_barrier,
               "preset={gof-compressor|mark-sweep},test.omits={loads|bytes}"),
          TEST(weak_maps_find_either_address, EACH_ACCESS_PRESET))
