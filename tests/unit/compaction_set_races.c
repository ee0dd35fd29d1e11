/* A compaction that leaves the dense windows in place, and must find every slot in them that
   refers into a sparse one. */
#include "cells.h"

enum {
    DENSE = 6000,
    CELLS = DENSE + 2000,
    SPARSE = DENSE + 1000, /* a cell well inside the sparse windows */
};

static struct cells open_planning(const char *options)
{
    const struct cells cells = cells_make(rig_open(TRAPPING, options), CELLS, DENSE);
    start_cycle(cells.vm, CYCLE_MARKS);
    step_until(cells.vm, ELDER_PHASE_PLANNING);
    assert_true(cells.vm.heap->compaction->set.partial);
    return cells;
}

static void step_until_stage(struct vm vm, enum set_stage stage)
{
    while (vm.heap->compaction->set.stage != stage)
        cycle_step(vm.heap, true);
}

/* Each is in a card of its own, with a young neighbour that makes collections scan it again. */
static void link_to_sparse(struct cells cells, size_t round)
{
    hold_phase(cells.vm);
    set(cells.vm, cells.at[100 * round], SPARE, cells.at[SPARSE + round]);
    const elder_value young = new_object(cells.vm, 1, 0);
    set(cells.vm, young, 0, cells.at[SPARSE + round]);
    set(cells.vm, cells.at[100 * round + 1], SPARE, young);
    step_until(cells.vm, ELDER_PHASE_PLANNING);
}

static void stores_in_every_stage_of_the_choice(const char *options)
{
    const struct cells cells = open_planning(options);
    const struct vm vm = cells.vm;
    size_t rounds = 0;
    for (enum set_stage stage = SET_STAMPING; stage <= SET_OFFERING; stage++) {
        step_until_stage(vm, stage);
        link_to_sparse(cells, rounds++);
    }
    collect_young(vm);
    link_to_sparse(cells, rounds++);
    promote_all(vm);
    plan_the_rest(vm);
    link_to_sparse(cells, rounds++);
    const elder_value dense = cells.at[0], sparse = cells.at[SPARSE];
    step_until(vm, ELDER_PHASE_MOVING);
    assert_int_equal(cells.at[0], dense);
    assert_int_not_equal(cells.at[SPARSE], sparse);
    for (size_t round = 0; round < rounds; round++) {
        assert_int_equal(get(vm, cells.at[100 * round], SPARE), cells.at[SPARSE + round]);
        assert_int_equal(get(vm, get(vm, cells.at[100 * round + 1], SPARE), 0),
                         cells.at[SPARSE + round]);
    }
    cells_close(cells);
}

/* Its slots into the other chosen windows were never recorded. */
static void a_chosen_window_is_pinned(const char *options)
{
    const struct cells cells = open_planning(options);
    const struct vm vm = cells.vm;
    step_until_stage(vm, SET_READING);
    const elder_value pinned = cells.at[SPARSE], other = cells.at[SPARSE - 500];
    assert_true(elder_pin(vm.mutator, elder_deref(pinned)));
    set(vm, pinned, SPARE, other);
    step_until(vm, ELDER_PHASE_MOVING);
    assert_int_equal(cells.at[SPARSE], pinned);
    assert_int_not_equal(cells.at[SPARSE - 500], other);
    assert_int_equal(get(vm, pinned, SPARE), cells.at[SPARSE - 500]);
    cells_close(cells);
}

static void with_too_many_slots_everything_moves(const char *options)
{
    const struct cells cells = open_planning(options);
    const struct vm vm = cells.vm;
    for (size_t i = 0; i < DENSE; i++)
        set(vm, cells.at[i], SPARE, cells.at[SPARSE]);
    const elder_value dense = cells.at[0];
    step_until(vm, ELDER_PHASE_MOVING);
    assert_int_not_equal(cells.at[0], dense);
    for (size_t i = 0; i < DENSE; i++)
        assert_int_equal(get(vm, cells.at[i], SPARE), cells.at[SPARSE]);
    cells_close(cells);
}

static void assert_stage_lasts(struct vm vm, enum set_stage stage)
{
    size_t bytes = 0;
    for (size_t step = 0; step < 100; step++)
        vm.heap->parts.concurrent_compactor->plan(vm.heap, &bytes);
    assert_int_equal(vm.heap->compaction->set.stage, stage);
}

/* Until a pause, another thread may be in a store that saw the old stamps. */
static void reading_waits_for_a_pause(const char *options)
{
    const struct cells cells = open_planning(options);
    assert_stage_lasts(cells.vm, SET_HANDSHAKE);
    cells_close(cells);
}

static void *help_to_read(void *heap)
{
    const struct vm vm = vm_attach(heap);
    assert_int_equal(vm.heap->parts.concurrent_compactor->help_plan(vm.heap), RIG_WINDOW);
    elder_detach(vm.mutator);
    return NULL;
}

/* The helper is held where it records the first window's slot. It may yet find too many. */
static void offering_waits_for_every_reader(const char *options)
{
    const struct cells cells = open_planning(options);
    const struct vm vm = cells.vm;
    /* So that this thread finds nothing to record. */
    for (size_t i = 0; i < CELLS; i++)
        set(vm, cells.at[i], NEXT, 0);
    set(vm, cells.at[0], SPARE, cells.at[SPARSE]);
    step_until_stage(vm, SET_READING);
    /* Past the ranks, which would not let this thread take steps while it holds the helper up. */
    REQUIRE(pthread_mutex_lock(&vm.heap->barrier_lock.system) == 0);
    const pthread_t helper = start_thread(help_to_read, vm.heap);
    await_count(&vm.heap->compaction->set.readers, 1);
    assert_stage_lasts(vm, SET_READING);
    REQUIRE(pthread_mutex_unlock(&vm.heap->barrier_lock.system) == 0);
    join_thread(vm, helper);
    step_until(vm, ELDER_PHASE_MOVING);
    assert_int_equal(get(vm, cells.at[0], SPARE), cells.at[SPARSE]);
    for (size_t i = 0; i < CELLS; i++)
        set(vm, cells.at[i], NEXT, cells.at[(i + 1) % CELLS]);
    cells_close(cells);
}

/* By then the sparse windows have been planned for. */
static void too_many_slots_in_windows_that_came_late(const char *options)
{
    const struct cells cells = open_planning(options);
    const struct vm vm = cells.vm;
    step_until_stage(vm, SET_OFFERING);
    hold_phase(vm);
    for (size_t i = 0; i < DENSE; i++) {
        const elder_value holder = new_sized(vm, 2, CELL_WORDS, i);
        set(vm, holder, NEXT, vm.roots[0]);
        set(vm, holder, SPARE, cells.at[SPARSE]);
        vm.roots[0] = holder;
    }
    promote_all(vm);
    assert_true(vm.heap->compaction->set.partial);
    const elder_value dense = cells.at[0];
    step_until(vm, ELDER_PHASE_MOVING);
    assert_int_not_equal(cells.at[0], dense);
    for (elder_value holder = vm.roots[0]; holder != 0; holder = get(vm, holder, NEXT))
        assert_int_equal(get(vm, holder, SPARE), cells.at[SPARSE]);
    cells_close(cells);
}

RUN_TESTS(TEST(stores_in_every_stage_of_the_choice, EACH_TRAP "," EACH_BARRIER),
          TEST(a_chosen_window_is_pinned, EACH_TRAP),
          TEST(with_too_many_slots_everything_moves, EACH_TRAP),
          TEST(reading_waits_for_a_pause, EACH_TRAP),
          TEST(offering_waits_for_every_reader, EACH_TRAP),
          TEST(too_many_slots_in_windows_that_came_late, EACH_TRAP))
