/* What a compaction in bounded flips may cost: the work of a flip and of a trap, pages, and
 * passes over the heap. */
#include "cells.h"

#include "../support/system.h"
#include "framework/base/os.h"
#include "framework/collection/compacting.h"
#include "framework/collection/evacuation.h"

#include <sys/resource.h>

enum {
    CELLS = 60000,
    CELL_BYTES = CELL_WORDS * WORD,
    STRIDE = 7919, /* a prime, for scattering */
};

static struct cells open_cells(const char *options)
{
    const struct cells cells =
        cells_make(rig_open(BOUNDED_FLIPS ",debug.verify=false", options), CELLS, 0);
    generation_close(heap_oldest(cells.vm.heap)); /* an open window is no candidate */
    return cells;
}

/* False once the cycle is over. Stops with nothing built. */
static bool step_to_next_flip(struct vm vm)
{
    const uint64_t flips = vm_stat(vm, ELDER_STAT_FLIPS);
    while (heap_is_cycling(vm.heap) && vm_stat(vm, ELDER_STAT_FLIPS) == flips)
        (void)cycle_step(vm.heap, true);
    return heap_is_cycling(vm.heap);
}

static void each_flip_moves_little_and_together_they_move_all(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    start_cycle(vm, CYCLE_MARKS);
    while (step_to_next_flip(vm)) {
        assert_at_most(vm.heap->compaction->target_count * RIG_WINDOW, 2 * MIB);
        for (size_t i = 0; i < 200; i++)
            cells_check_one(cells, i * STRIDE % CELLS);
        assert_at_most(resident_in(&vm.heap->memory.space), vm.heap->memory.space.committed);
    }
    const size_t live = CELLS * CELL_BYTES;
    assert_int_equal(vm_stat(vm, ELDER_STAT_MOVED_BYTES), live);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COMPACTIONS), 1);
    assert_at_most(vm.heap->memory.space.used, live + live / 16);
    assert_int_equal(vm.heap->memory.space.used, heap_oldest(vm.heap)->windows.count * RIG_WINDOW);
    cells_close(cells);
}

static void the_papers_form_takes_one(const char *options)
{
    const struct cells cells = open_cells(options);
    start_cycle(cells.vm, CYCLE_MARKS);
    step_until(cells.vm, ELDER_PHASE_IDLE);
    assert_int_equal(vm_stat(cells.vm, ELDER_STAT_FLIPS), 1);
    assert_int_equal(vm_stat(cells.vm, ELDER_STAT_MOVED_BYTES), CELLS * CELL_BYTES);
    cells_close(cells);
}

static size_t page_faults(void)
{
    struct rusage usage;
    REQUIRE(getrusage(RUSAGE_SELF, &usage) == 0);
    return (size_t)usage.ru_minflt;
}

static void later_flips_take_the_pages_of_the_earlier(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    start_cycle(vm, CYCLE_MARKS);
    REQUIRE(step_to_next_flip(vm));
    const uint64_t first = vm_stat(vm, ELDER_STAT_MOVED_BYTES);
    REQUIRE(step_to_next_flip(vm));
    const size_t faults = page_faults(), mappings = mapping_count(),
                 peak = vm.heap->memory.space.peak_committed;
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(vm_stat(vm, ELDER_STAT_RECYCLED_BYTES), CELLS * CELL_BYTES - first);
    assert_at_most(vm.heap->memory.space.peak_committed, peak);
    assert_at_most(mapping_count(), mappings);
    /* ThreadSanitizer's own memory faults too. */
    if (!OS_THREAD_SANITIZED)
        assert_at_most((page_faults() - faults) * os_page_size(), CELLS * CELL_BYTES / 4);
    cells_close(cells);
}

static void a_trap_builds_its_own_unit_only(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    start_cycle(vm, CYCLE_MARKS);
    REQUIRE(step_to_next_flip(vm));
    for (size_t i = 0; i < CELLS; i++)
        cells_check_one(cells, i * STRIDE % CELLS);
    assert_at_least(units_built(vm), vm.heap->compaction->unit_count / 2);
    assert_int_equal(units_built(vm), vm_stat(vm, ELDER_STAT_TRAPS));
    cells_close(cells);
}

static void what_roots_and_young_objects_reach_is_built_first(const char *options)
{
    enum {
        KEPT = 8000
    };
    const struct vm vm = rig_open(BOUNDED_FLIPS, options);
    vm.roots[0] = new_object(vm, KEPT, 0);
    for (size_t i = 0; i < 2 * KEPT; i++) {
        const elder_value cell = new_sized(vm, 2, CELL_WORDS, i);
        set(vm, vm.roots[0], i / 2, cell);
    }
    promote_all(vm);
    step_until_sparse_planned(vm);
    hold_phase(vm);
    vm.roots[1] = get(vm, vm.roots[0], KEPT / 2);
    vm.roots[2] = new_object(vm, 1, 0);
    set(vm, vm.roots[2], 0, get(vm, vm.roots[0], KEPT / 4));
    step_until(vm, ELDER_PHASE_MOVING);
    while (units_built(vm) < 2)
        (void)vm.heap->parts.concurrent_compactor->build(vm.heap, true);
    assert_int_equal(units_built(vm), 2);
    assert_true(is_built(vm, vm.roots[1]));
    assert_true(is_built(vm, get(vm, vm.roots[2], 0)));
    step_until(vm, ELDER_PHASE_IDLE);
    vm_close(vm);
}

/* No window is too popular, but together they are far too many for a flip. */
static void stores_during_planning_do_not_lengthen_the_flip(const char *options)
{
    enum {
        SLOTS = 200000,
        TARGETS = 10000
    };
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    vm.roots[0] = new_object(vm, SLOTS, 0);
    promote_all(vm);
    step_until_sparse_planned(vm);
    const size_t planned = vm.heap->compaction->source_count;
    for (size_t i = 0; i < SLOTS; i++)
        set(vm, vm.roots[0], i, cells.at[i % TARGETS]);
    stop_the_world(vm);
    evacuation_promote_all(vm.heap);
    assert_false(vm.heap->parts.concurrent_compactor->flip(vm.heap, &(struct compaction_work){}));
    start_the_world(vm);
    REQUIRE(step_to_next_flip(vm));
    assert_at_most(vm.heap->compaction->source_count, planned / 4);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(vm_stat(vm, ELDER_STAT_MOVED_BYTES), CELLS * CELL_BYTES);
    for (size_t i = 0; i < SLOTS; i++)
        REQUIRE(get(vm, vm.roots[0], i) == cells.at[i % TARGETS]);
    cells_close(cells);
}

/* A window that stays is out of reach meanwhile. The marker has reported a slot in its neighbour.
 */
static void no_pass_is_made_over_what_stays(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    close_window(vm);
    const size_t count = 4 * RIG_WORDS / CELL_WORDS;
    elder_value *const dense = push_roots(vm, count);
    for (size_t i = 0; i < count; i++)
        dense[i] = new_sized(vm, 2, CELL_WORDS, i);
    set(vm, *dense, SPARE, cells.at[CELLS / 2]);
    promote_all(vm);
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_SWEEPING);
    const struct window *const window = window_of(vm, *dense)->next;
    REQUIRE(os_protect(window->start, RIG_WINDOW, OS_NO_ACCESS));
    const elder_value before = cells.at[CELLS / 2];
    step_until(vm, ELDER_PHASE_IDLE);
    REQUIRE(os_protect(window->start, RIG_WINDOW, OS_READ_WRITE));
    assert_int_not_equal(cells.at[CELLS / 2], before);
    assert_int_equal(get(vm, *dense, SPARE), cells.at[CELLS / 2]);
    cells_close(cells);
}

static unsigned scans;

static void scan_one_slot(void *context, elder_visitor *visitor)
{
    scans++;
    elder_visit_roots(visitor, context, 1);
}

static void an_owner_is_read_only_for_the_flips_that_it_refers_into(const char *options)
{
    static elder_value slot;
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    vm.roots[0] = elder_ref(elder_owner_new(vm.mutator, 0, scan_one_slot, nullptr, &slot));
    slot = cells.at[CELLS / 2];
    REQUIRE(elder_owner_close(vm.mutator, elder_deref(vm.roots[0])));
    step_until_sparse_planned(vm);
    scans = 0;
    /* Nothing would wait for an opener that read it in any other, so it could meet the next one's
     * plan. */
    size_t readings = 0;
    while (step_to_next_flip(vm)) {
        const unsigned before = scans;
        REQUIRE(elder_owner_open(vm.mutator, elder_deref(vm.roots[0])));
        REQUIRE(elder_owner_close_unchanged(vm.mutator, elder_deref(vm.roots[0])));
        readings += scans - before;
    }

    assert_at_least(vm_stat(vm, ELDER_STAT_FLIPS), 5);
    assert_int_equal(readings, 1);
    assert_int_equal(scans, 1);
    assert_int_equal(slot, cells.at[CELLS / 2]);
    cells_close(cells);
}

enum {
    TABLE_SLOTS = 200000
};

static void scan_table(void *context, elder_visitor *visitor)
{
    elder_visit_roots(visitor, context, TABLE_SLOTS);
}

static void a_large_busy_owner_does_not_hold_flips_off(const char *options)
{
    static elder_value table[TABLE_SLOTS];
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    vm.roots[0] = elder_ref(elder_owner_new(vm.mutator, 0, scan_table, nullptr, table));
    table[0] = cells.at[CELLS - 1];
    step_until_sparse_planned(vm);
    REQUIRE(elder_owner_close(vm.mutator, elder_deref(vm.roots[0])));
    stop_the_world(vm);
    compacting_flip(vm.heap);
    start_the_world(vm);
    assert_int_equal(vm_stat(vm, ELDER_STAT_FLIPS), 1);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(table[0], cells.at[CELLS - 1]);
    cells_close(cells);
}

/* Each slot is overwritten before it is sorted, so no list grows and no candidate is dropped.
 */
static void stores_that_never_let_up_end_the_compaction(const char *options)
{
    enum {
        SLOTS = 100000
    };
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    vm.roots[0] = new_object(vm, SLOTS, 0);
    promote_all(vm);
    step_until_sparse_planned(vm);
    for (size_t steps = 0; heap_is_cycling(vm.heap); steps++) {
        assert_at_most(steps, 1000);
        elder_fill_slots(vm.mutator, elder_deref(vm.roots[0]), 0, SLOTS, cells.at[0]);
        elder_fill_slots(vm.mutator, elder_deref(vm.roots[0]), 0, SLOTS, 0);
        (void)cycle_step(vm.heap, true);
    }
    assert_int_equal(vm_stat(vm, ELDER_STAT_FLIPS), 0);
    cells_close(cells);
}

static void do_not_nominate(const void *context, void *, const elder_view *view, elder_plan *plan)
{
    ((const elder_policy *)context)->decide(nullptr, nullptr, view, plan);
    plan->nominates = false;
}

static void a_compaction_that_was_not_foreseen_marks_again(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    const elder_policy rigs = vm.heap->parts.policy;
    vm.heap->parts.policy.context = &rigs;
    vm.heap->parts.policy.decide = do_not_nominate;
    collect_young(vm);
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(vm_stat(vm, ELDER_STAT_MARKS), 2);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COMPACTIONS), 1);
    assert_at_least(vm_stat(vm, ELDER_STAT_FLIPS), 5);
    cells_close(cells);
}

static void with_no_room_for_candidates_it_does_not_mark_for_ever(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    struct space *const space = &vm.heap->memory.space;
    heap_lock(vm.heap);
    const size_t taken = space_room(space) - os_page_size();
    REQUIRE(space_charge(space, taken));
    heap_unlock(vm.heap);

    start_cycle(vm, CYCLE_COMPACTS);
    assert_false(vm.heap->cycle->nominates);
    while (!vm.heap->cycle->has_chosen)
        (void)cycle_step(vm.heap, true);
    assert_int_equal(vm.heap->cycle->sequel, CYCLE_NONE);
    heap_lock(vm.heap);
    space_refund(space, taken);
    heap_unlock(vm.heap);

    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(vm_stat(vm, ELDER_STAT_CYCLES), 1);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COMPACTIONS), 1);
    cells_close(cells);
}

/* As if the first had cost an hour. A thread that waits for the cycle's end does not wait for that.
 */
static void flips_are_spaced_by_what_they_cost(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    start_cycle(vm, CYCLE_MARKS);
    REQUIRE(step_to_next_flip(vm));
    step_until(vm, ELDER_PHASE_PLANNING);
    vm.heap->cycle->flip.lost_ns = UINT64_C(3600000000000);
    plan_the_rest(vm);
    for (size_t i = 0; i < 100; i++)
        assert_false(cycle_step(vm.heap, true));
    assert_int_equal(vm_stat(vm, ELDER_STAT_FLIPS), 1);
    collect_fully(vm);
    assert_at_least(vm_stat(vm, ELDER_STAT_FLIPS), 5);
    cells_close(cells);
}

RUN_TESTS(TEST(each_flip_moves_little_and_together_they_move_all,
               EACH_TRAP ",heap.huge_pages={false|true}"),
          TEST(the_papers_form_takes_one, EACH_TRAP ",compactor.flips=whole"),
          TEST(later_flips_take_the_pages_of_the_earlier, EACH_TRAP),
          TEST(a_trap_builds_its_own_unit_only, EACH_TRAP),
          TEST(what_roots_and_young_objects_reach_is_built_first,
               "compactor.flips={bounded|whole}"),
          TEST(stores_during_planning_do_not_lengthen_the_flip, "barrier.scheme={frames|cards}"),
          TEST(no_pass_is_made_over_what_stays, ""),
          TEST(an_owner_is_read_only_for_the_flips_that_it_refers_into, ""),
          TEST(a_large_busy_owner_does_not_hold_flips_off, ""),
          TEST(stores_that_never_let_up_end_the_compaction, ""),
          TEST(a_compaction_that_was_not_foreseen_marks_again, ""),
          TEST(with_no_room_for_candidates_it_does_not_mark_for_ever, ""),
          TEST(flips_are_spaced_by_what_they_cost, "compactor.utilisation=50%"))
