/* What sets each collector apart, as its paper has it. */
#include "cells.h"

#include "framework/base/crowd.h"

#include <stdatomic.h>

/* The scan begins with the table's last slots. */
enum {
    UNSCANNED = 1
};

static elder_value *slot_of_cell(struct vm vm, size_t index)
{
    return elder_slot(elder_deref(vm.roots[ROOT_TABLE]), index);
}

static void loads_heal_their_slots(const char *options)
{
    struct cells *const cells = cells_open(options);
    cycle_flip(cells->vm);
    const elder_value *const slot = slot_of_cell(cells->vm, UNSCANNED);
    assert_true(is_old_address(cells->vm, *slot));
    const elder_value cell = cell_at(cells, UNSCANNED);
    assert_false(is_old_address(cells->vm, cell));
    assert_int_equal(*slot, cell);
    assert_int_equal(number_of(cell), UNSCANNED);
    cells_close(cells);
}

static elder_value current_of(struct vm vm, elder_value reference)
{
    return (elder_value)cheney_current(vm.heap, (elder_value *)reference).object;
}

static void brooks_copies_in_stores_only(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    cycle_flip(vm);
    const elder_value cell = cell_at(cells, UNSCANNED);
    assert_int_equal(get(vm, cell, FIELD_LINK), cell);
    assert_int_equal(current_of(vm, cell), cell);
    set(vm, cell, FIELD_LINK, cell);
    assert_false(is_old_address(vm, current_of(vm, cell)));
    assert_int_equal(get(vm, cell, FIELD_LINK), current_of(vm, cell));
    assert_true(elder_same(vm.mutator, cell, current_of(vm, cell)));
    assert_false(elder_same(vm.mutator, cell, cell_at(cells, 0)));
    cells_close(cells);
}

static void each_store_adds_a_version(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    cycle_flip(vm);
    const elder_value cell = cell_at(cells, UNSCANNED);
    for (elder_value count = 3; count < 100; count += 2) {
        const elder_value before = current_of(vm, cell);
        set(vm, cell, FIELD_COUNT, count);
        assert_int_not_equal(current_of(vm, cell), before);
        assert_int_equal(*elder_slot(elder_deref(before), FIELD_COUNT), count - 2);
        assert_int_equal(get(vm, before, FIELD_COUNT), count);
    }
    /* More stores than there is room for versions. */
    for (size_t i = 0; i < 100000; i++)
        set(vm, cell, FIELD_COUNT, 1);
    assert_false(is_old_address(vm, current_of(vm, cell)));
    cells_close(cells);
}

static void the_originals_are_used_until_the_flip(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    const elder_value before = cell_at(cells, UNSCANNED);
    for (cycle_begin(vm); !heap_is_moving(vm.heap); (void)cycle_advance(vm)) {
        assert_int_equal(cell_at(cells, UNSCANNED), before);
        assert_null(elder_start(vm.mutator)->load);
        cells_play(cells);
    }
    assert_at_least(vm_stat(vm, ELDER_STAT_MOVED_BYTES), CELLS * 5 * WORD);
    cells_close(cells);
}

/* ---- A thread that is slow to answer a handshake ---- */

struct laggard {
    elder_heap *heap;
    const elder_value *table;
    _Atomic elder_value held;
    atomic_bool must_lag, is_lagging, may_end;
};

static void *lag(void *argument)
{
    struct laggard *const laggard = argument;
    const struct vm vm = vm_attach(laggard->heap);
    vm.roots[0] = get(vm, *laggard->table, UNSCANNED);
    for (; !laggard->may_end; give_way()) {
        const bool lags = laggard->must_lag;
        if (!lags)
            elder_poll(vm.mutator);
        laggard->held = vm.roots[0];
        laggard->is_lagging = lags;
    }
    assert_int_equal(number_of(vm.roots[0]), UNSCANNED);
    elder_detach(vm.mutator);
    return nullptr;
}

/* Up to the first handshake after the flip, which the laggard does not answer. */
static pthread_t start_lagging(struct vm vm, struct laggard *laggard)
{
    const pthread_t thread = start_thread(lag, laggard);
    while (laggard->held == 0)
        give_way();
    vm.roots[ROOT_OWN] = laggard->held;
    cycle_flip(vm);
    for (laggard->must_lag = true; !laggard->is_lagging;)
        give_way();
    while (RELAXED_LOAD(&vm.heap->handshake.pending) == 0)
        REQUIRE(cycle_advance(vm));
    return thread;
}

static void stop_lagging(struct vm vm, struct laggard *laggard, pthread_t thread)
{
    laggard->must_lag = false;
    cycle_finish(vm);
    laggard->may_end = true;
    join_thread(vm, thread);
}

static void a_handshake_stops_no_one(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    struct laggard laggard = {.heap = vm.heap, .table = &vm.roots[ROOT_TABLE]};
    const pthread_t thread = start_lagging(vm, &laggard);
    const uint64_t pauses = vm_stat(vm, ELDER_STAT_PAUSES);
    for (size_t i = 0; i < 100; i++) {
        REQUIRE(cycle_advance(vm));
        cells_play(cells);
    }
    assert_int_equal(vm_stat(vm, ELDER_STAT_PAUSES), pauses);
    assert_false(is_old_address(vm, vm.roots[ROOT_OWN]));
    /* Under Sapphire, one thread has been flipped and the other has not. */
    assert_int_equal(is_old_address(vm, laggard.held), options_have(options, "preset=sapphire"));
    stop_lagging(vm, &laggard, thread);
    cells_close(cells);
}

/* A helper may have claimed slots to remap, and not yet have healed them. */
static void loads_heal_until_every_thread_has_answered(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    struct laggard laggard = {.heap = vm.heap, .table = &vm.roots[ROOT_TABLE]};
    const pthread_t thread = start_lagging(vm, &laggard);
    elder_poll(vm.mutator);
    assert_non_null(elder_start(vm.mutator)->load);
    stop_lagging(vm, &laggard, thread);
    assert_null(elder_start(vm.mutator)->load);
    cells_close(cells);
}

/* ---- Pauseless ---- */

static void pages_are_released_before_the_remap(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    cycle_flip(vm);
    const size_t at_the_flip = vm.heap->memory.space.committed - vm.heap->earmarked;
    while (vm.heap->memory.space.committed - vm.heap->earmarked > at_the_flip - CELLS * 5 * WORD)
        REQUIRE(cycle_advance(vm));
    const elder_value stale = *slot_of_cell(vm, UNSCANNED);
    assert_true(is_old_address(vm, stale));
    assert_int_equal(*(const elder_value *)stale, 0);
    assert_int_equal(number_of(cell_at(cells, UNSCANNED)), UNSCANNED);
    cells_close(cells);
}

static void a_nearly_full_heap_is_compacted(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    cycle_finish(vm);
    /* Room for a fraction of the cells. */
    heap_lock(vm.heap);
    const size_t ballast = space_room(&vm.heap->memory.space) - 256 * KIB;
    REQUIRE(space_charge(&vm.heap->memory.space, ballast));
    heap_unlock(vm.heap);
    const uint64_t used = vm_stat(vm, ELDER_STAT_USED_BYTES);
    for (cycle_begin(vm); cycle_advance(vm);)
        cells_play(cells);
    assert_at_least(vm_stat(vm, ELDER_STAT_FLIPS), 3);
    assert_int_equal(vm_stat(vm, ELDER_STAT_FALLBACKS), 0);
    assert_at_most(vm_stat(vm, ELDER_STAT_USED_BYTES) - vm.heap->earmarked,
                   used - CELLS * 4 * WORD);
    cells_close(cells);
}

/* ---- Pins of old addresses ---- */

static void *read_from_outside(void *object)
{
    return elder_data(object);
}

static void a_pinned_old_address_outlives_its_cycle(const char *options)
{
    struct cells *const cells = cells_open(options);
    const struct vm vm = cells->vm;
    cycle_flip(vm);
    elder_object *const old = elder_deref(cell_at(cells, UNSCANNED));
    assert_true(is_old_address(vm, elder_ref(old)) && elder_pin(vm.mutator, old));
    const void *const bytes = elder_data(old);
    for (size_t round = 0; round < 3; round++) {
        while (cycle_advance(vm))
            cells_play(cells);
        churn(vm, 4 * MIB);
        assert_ptr_equal(elder_data(old), bytes);
        assert_int_equal(elder_slot_count(old), FIELDS);
        assert_true(elder_same(vm.mutator, elder_ref(old), cell_at(cells, UNSCANNED)));
        assert_int_equal(get(vm, elder_ref(old), FIELD_COUNT), 2 * cells->counts[UNSCANNED] + 1);
        set(vm, vm.roots[ROOT_TABLE], UNSCANNED, vm.roots[ROOT_OWN] = elder_ref(old));
        cycle_begin(vm);
    }
    void *seen;
    REQUIRE(pthread_join(start_thread(read_from_outside, old), &seen) == 0);
    assert_ptr_equal(seen, bytes);
    elder_unpin(vm.mutator, old);
    collect_fully(vm);
    assert_null(elder_start(vm.mutator)->load);
    assert_int_equal(elder_doubled_heaps, 0);
    assert_int_equal(vm.roots[ROOT_OWN], cell_at(cells, UNSCANNED));
    cells_close(cells);
}

RUN_TESTS(TEST(loads_heal_their_slots, "preset={baker|replication|pauseless}"),
          TEST(brooks_copies_in_stores_only, "preset=brooks"),
          TEST(each_store_adds_a_version, "preset=multi-version"),
          TEST(the_originals_are_used_until_the_flip, "preset={replication|sapphire}"),
          TEST(a_handshake_stops_no_one, "preset={baker|replication|sapphire|pauseless}"),
          TEST(loads_heal_until_every_thread_has_answered, "preset={baker|replication|pauseless}"),
          TEST(pages_are_released_before_the_remap, "preset=pauseless"),
          TEST(a_nearly_full_heap_is_compacted, "preset=pauseless"),
          TEST(a_pinned_old_address_outlives_its_cycle, "preset={brooks|sapphire|multi-version}"))
