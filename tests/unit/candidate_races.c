/* A compaction in bounded flips leaves most windows in place, and must find every slot in them
 * that refers into a source, whenever it was stored. */
#include "cells.h"

#include "framework/runtime/owners.h"

enum {
    DENSE = 3000,
    CELLS = DENSE + 24000, /* enough for three flips */
    EARLY = DENSE + 1000,  /* cells of the first flip and of the last */
    LATE = CELLS - 1000,
    MOST_ROUNDS = 64,
    ARRAY_SLOTS = 2000,
};

static struct cells open_cells(const char *options)
{
    return cells_make(rig_open(BOUNDED_FLIPS, options), CELLS, DENSE);
}

/* ---- Every kind of holder, in every stage ---- */

enum holder {
    OLD_ARRAY,
    PINNED_SMALL,
    PINNED_ARRAY,
    OWNER,
    MADE_LATER, /* an array of what each round makes */
    HOLDERS,
};

enum made {
    PROMOTED,
    COPIED,
    YOUNG_ARRAY,
    EPHEMERON,
    MADE,
};

static elder_value owned[MOST_ROUNDS];

static void scan_owned(void *context, elder_visitor *visitor)
{
    elder_visit_roots(visitor, context, MOST_ROUNDS);
}

static elder_value *make_holders(struct vm vm)
{
    elder_value *const holders = push_roots(vm, HOLDERS);
    holders[OLD_ARRAY] = new_object(vm, ARRAY_SLOTS, 0);
    holders[MADE_LATER] = new_object(vm, ARRAY_SLOTS, 0);
    holders[PINNED_SMALL] = elder_ref(elder_alloc_pinned(vm.mutator, 0, MOST_ROUNDS, 0));
    holders[PINNED_ARRAY] = elder_ref(elder_alloc_pinned(vm.mutator, 0, ARRAY_SLOTS, 0));
    holders[OWNER] = elder_ref(elder_owner_new(vm.mutator, 0, scan_owned, nullptr, owned));
    REQUIRE(elder_owner_close(vm.mutator, elder_deref(holders[OWNER])));
    promote_all(vm);
    return holders;
}

static void make_holder(struct cells cells, const elder_value *holders, size_t round,
                        enum made made)
{
    const struct vm vm = cells.vm;
    const elder_value holder =
        made == EPHEMERON ? elder_ref(elder_ephemeron_new(vm.mutator, 0, holders[OWNER], 0))
                          : new_object(vm, made == YOUNG_ARRAY ? ARRAY_SLOTS : 1, 0);
    if (made == EPHEMERON)
        elder_ephemeron_set_value(vm.mutator, elder_deref(holder), cells.at[LATE + round]);
    else
        set(vm, holder, 0, cells.at[LATE + round]);
    set(vm, holders[MADE_LATER], round * MADE + made, holder);
}

static void store_everywhere(struct cells cells, const elder_value *holders, size_t round)
{
    const struct vm vm = cells.vm;
    REQUIRE(round < MOST_ROUNDS);
    make_holder(cells, holders, round, COPIED);
    make_holder(cells, holders, round, EPHEMERON);
    collect_young(vm);
    make_holder(cells, holders, round, PROMOTED);
    make_holder(cells, holders, round, YOUNG_ARRAY);
    if (round % 2 == 0)
        promote_all(vm);
    const elder_value target = cells.at[LATE + round];
    set(vm, cells.at[round], SPARE, target);
    set(vm, cells.at[EARLY + round], SPARE, target);
    set(vm, target, SPARE, cells.at[EARLY + round]);
    elder_fill_slots(vm.mutator, elder_deref(holders[OLD_ARRAY]), 16 * round, 16, target);
    set(vm, holders[PINNED_SMALL], round, target);
    set(vm, holders[PINNED_ARRAY], round, target);
    REQUIRE(elder_owner_open(vm.mutator, elder_deref(holders[OWNER])));
    owned[round] = target;
    REQUIRE(elder_owner_close(vm.mutator, elder_deref(holders[OWNER])));
}

static void check_everywhere(struct cells cells, const elder_value *holders, size_t round)
{
    const struct vm vm = cells.vm;
    const elder_value target = cells.at[LATE + round];
    for (enum made made = 0; made < MADE; made++) {
        const elder_value holder = get(vm, holders[MADE_LATER], round * MADE + made);
        assert_int_equal(made == EPHEMERON ? elder_ephemeron_value(vm.mutator, elder_deref(holder))
                                           : get(vm, holder, 0),
                         target);
    }
    assert_int_equal(get(vm, cells.at[round], SPARE), target);
    assert_int_equal(get(vm, cells.at[EARLY + round], SPARE), target);
    assert_int_equal(get(vm, target, SPARE), cells.at[EARLY + round]);
    for (size_t i = 0; i < 16; i++)
        assert_int_equal(get(vm, holders[OLD_ARRAY], 16 * round + i), target);
    assert_int_equal(get(vm, holders[PINNED_SMALL], round), target);
    assert_int_equal(get(vm, holders[PINNED_ARRAY], round), target);
    assert_int_equal(owned[round], target);
}

static void stores_in_every_stage(const char *options)
{
    const struct cells cells = cells_make(
        rig_open(BOUNDED_FLIPS ",debug.verify=false,large.age=young", options), CELLS, DENSE);
    const struct vm vm = cells.vm;
    const elder_value *const holders = make_holders(vm);
    const elder_value dense = cells.at[0], late = cells.at[LATE];
    size_t rounds = 0;
    store_everywhere(cells, holders, rounds++);
    promote_all(vm);
    start_cycle(vm, CYCLE_MARKS);
    while (heap_is_cycling(vm.heap)) {
        const enum elder_phase phase = heap_phase(vm.heap);
        const enum plan_stage stage = vm.heap->compaction->stage;
        hold_phase(vm);
        store_everywhere(cells, holders, rounds++);
        step_until(vm, phase);
        while (heap_phase(vm.heap) == phase && vm.heap->compaction->stage == stage)
            (void)cycle_step(vm.heap, true);
    }
    assert_at_least(vm_stat(vm, ELDER_STAT_FLIPS), 3);
    assert_int_equal(cells.at[0], dense);
    assert_int_not_equal(cells.at[LATE], late);
    for (size_t round = 0; round < rounds; round++)
        check_everywhere(cells, holders, round);
    cells_close(cells);
}

/* ---- Candidates that stay ---- */

/* Its slots into later candidates were never reported. */
static void a_source_has_a_pin(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    step_until_sparse_planned(vm);
    const elder_value pinned = cells.at[EARLY], next = cells.at[EARLY + 1], late = cells.at[LATE];
    assert_true(elder_pin(vm.mutator, elder_deref(pinned)));
    set(vm, pinned, SPARE, late);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(cells.at[EARLY], pinned);
    assert_int_not_equal(cells.at[EARLY + 1], next);
    assert_int_not_equal(cells.at[LATE], late);
    assert_int_equal(get(vm, pinned, SPARE), cells.at[LATE]);
    cells_close(cells);
}

/* Until a pause, another thread may be in a store that saw the old stamp. */
static void a_dropped_candidate_is_read_only_after_a_pause(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct concurrent_compactor *const compactor = cells.vm.heap->parts.concurrent_compactor;
    start_cycle(cells.vm, CYCLE_MARKS);
    step_until(cells.vm, ELDER_PHASE_PLANNING);
    enum compaction_step step = COMPACTION_BUSY;
    for (size_t i = 0; i < 100; i++)
        step = compactor->plan(cells.vm.heap, &(size_t){});
    assert_int_equal(step, COMPACTION_NEEDS_ANY_PAUSE);
    assert_int_equal(compactor->help_plan(cells.vm.heap), 0);
    cells_close(cells);
}

/* Before the marking, or when its flip is ready. */
static void a_window_with_too_many_slots_stays(const char *options)
{
    enum {
        SLOTS = 100000
    };
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    vm.roots[0] = new_object(vm, SLOTS, 0);
    promote_all(vm);
    const bool late = options_have(options, "test.when=planned");
    if (late)
        step_until_sparse_planned(vm);
    const elder_value popular = cells.at[EARLY], other = cells.at[LATE];
    elder_fill_slots(vm.mutator, elder_deref(vm.roots[0]), 0, SLOTS, popular);
    set(vm, popular, SPARE, other);
    if (!late)
        start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(cells.at[EARLY], popular);
    assert_int_not_equal(cells.at[LATE], other);
    assert_int_equal(get(vm, popular, SPARE), cells.at[LATE]);
    assert_int_equal(vm_stat(vm, ELDER_STAT_FALLBACKS), 0);
    cells_close(cells);
}

/* ---- Slots that die ---- */

/* They were reported before the snapshot. Raw words that look the same then take their place. */
static void dead_slots_are_not_updated(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    const size_t slots = options_number(options, "test.slots", 0), count = MIB / WORD / slots;
    elder_value *const objects = push_roots(vm, 2 * count);
    for (size_t i = 0; i < count; i++)
        objects[i] = new_object(vm, slots, 0);
    promote_all(vm);
    start_cycle(vm, CYCLE_MARKS);
    const elder_value target = cells.at[EARLY];
    while (!is_candidate_stamp(heap_stamp_of(vm.heap, header_of(target))))
        (void)cycle_step(vm.heap, true);
    for (size_t i = 0; i < count; objects[i++] = 0)
        set(vm, objects[i], slots / 2, target);
    REQUIRE(heap_phase(vm.heap) == ELDER_PHASE_PREPARING);
    step_until(vm, ELDER_PHASE_SWEEPING);
    while (!vm.heap->cycle->has_chosen)
        (void)cycle_step(vm.heap, true);
    hold_phase(vm);
    for (size_t i = 0; i < 2 * count; i++) {
        objects[i] = new_object(vm, 1, (slots - 1) * WORD);
        for (size_t word = 1; word < slots; word++)
            header_of(objects[i])[word] = target;
    }
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_not_equal(cells.at[EARLY], target);
    for (size_t i = 0; i < 2 * count; i++) {
        for (size_t word = 1; word < slots; word++)
            REQUIRE(header_of(objects[i])[word] == target);
    }
    cells_close(cells);
}

/* A large object's byte count takes the place of its first lost slot, and may look like a header.
 */
static void a_lost_slot_is_no_owner(const char *options)
{
    enum {
        SLOTS = 20000,
        KEPT = 100
    };
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    const size_t bytes = vm.heap->memory.layout.header_tag;
    vm.roots[0] = new_object(vm, SLOTS, bytes);
    elder_fill_slots(vm.mutator, elder_deref(vm.roots[0]), 0, KEPT + 1, cells.at[EARLY]);
    promote_all(vm);
    const elder_value target = cells.at[EARLY];
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_SWEEPING);
    if (options_have(options, "test.when=planned"))
        plan_the_rest(vm);
    REQUIRE(elder_shrink(vm.mutator, elder_deref(vm.roots[0]), KEPT, bytes));
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_not_equal(cells.at[EARLY], target);
    for (size_t i = 0; i < KEPT; i++)
        assert_int_equal(get(vm, vm.roots[0], i), cells.at[EARLY]);
    cells_close(cells);
}

RUN_TESTS(TEST(stores_in_every_stage, EACH_TRAP ",{" EACH_BARRIER "|barrier.scheme=pages}"),
          TEST(a_source_has_a_pin, EACH_TRAP),
          TEST(a_dropped_candidate_is_read_only_after_a_pause, ""),
          TEST(a_window_with_too_many_slots_stays,
               "barrier.scheme={frames|cards},test.when={before|planned}"),
          TEST(dead_slots_are_not_updated, "test.slots={100|2000}"),
          TEST(a_lost_slot_is_no_owner, "test.when={marked|planned}"))
