/* What a mutator does just before the flip, and between the flip and the compaction's end. */
#include "cells.h"
#include "collectors/compressor/to_space.h"

#include <sys/mman.h>
#include <unistd.h>

enum {
    CELLS = 4000,
    MIDDLE = CELLS / 2,
    LAST = CELLS - 1,
    SET_ASIDE = 100000, /* slots: too many to update in the flip */
    BUFFER_WORDS = 1000,
};

static struct cells open_cells(const char *options)
{
    return cells_make(rig_open(TRAPPING, options), CELLS, 0);
}

static void units_built_backwards_join_up(const char *options)
{
    const struct cells cells = open_cells(options);
    step_until_flipped(cells.vm);
    for (size_t i = CELLS; i-- > 0;)
        cells_check_one(cells, i);
    assert_at_least(vm_stat(cells.vm, ELDER_STAT_TRAPS), CELLS * CELL_WORDS / RIG_WORDS);
    cells_close(cells);
}

/* Each kind of holder is updated in a way of its own. The logs are not flushed before the flip. */
static void stores_between_planning_and_the_flip(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    elder_value *const holders = push_roots(vm, 6);
    holders[0] = new_object(vm, 2, 0);
    holders[1] = new_object(vm, options_number(options, "test.slots", SET_ASIDE), 0);
    holders[2] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 2, 0));
    holders[3] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 2000, 0));
    promote_all(vm);
    step_until_planned(vm);
    hold_phase(vm);
    holders[4] = new_object(vm, 2, 0);
    holders[5] = new_object(vm, 2000, 0);
    for (size_t i = 0; i < 6; i++) {
        set_numbered(vm, &holders[i], 0, i);
        set(vm, holders[i], 1, cells.at[i * 500]);
    }
    const elder_value before = cells.at[0];
    step_until(vm, ELDER_PHASE_MOVING);
    assert_int_not_equal(cells.at[0], before);
    assert_false(is_built(vm, holders[0]));
    assert_int_equal(is_built(vm, holders[1]), options_have(options, "test.slots=2000"));

    for (size_t round = 0; round < 2; round++) {
        for (size_t i = 0; i < 6; i++) {
            assert_int_equal(number_of(get(vm, holders[i], 0)), i);
            assert_int_equal(get(vm, holders[i], 1), cells.at[i * 500]);
        }
        collect_young(vm);
        step_until(vm, ELDER_PHASE_IDLE);
    }
    cells_close(cells);
}

static size_t build_nothing(elder_heap *, bool)
{
    return 0;
}

/* Sources have come back by then, and new objects will be made in them. Only traps build any more,
   until the caller puts back the compactor that this returns. */
static const struct concurrent_compactor *stall_half_way(struct cells cells)
{
    elder_heap *const heap = cells.vm.heap;
    while (!is_built(cells.vm, cells.at[MIDDLE]))
        cycle_step(heap, true);
    const struct concurrent_compactor *const compactor = heap->parts.concurrent_compactor;
    static struct concurrent_compactor stalled;
    stalled = *compactor;
    stalled.build = build_nothing;
    heap->parts.concurrent_compactor = &stalled;
    return compactor;
}

static void young_collections_in_mid_compaction(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    vm.roots[0] = new_object(vm, SET_ASIDE, 0);
    promote_all(vm);
    step_until_flipped(vm);
    const struct concurrent_compactor *const compactor = stall_half_way(cells);
    for (size_t i = 0; i < CELLS; i += 499) {
        const elder_value young = new_numbered(vm, 1, WORD, i);
        set(vm, young, 0, cells.at[LAST]);
        set(vm, cells.at[i], SPARE, young);
        set_numbered(vm, &vm.roots[0], i * 20, i);
        collect_young(vm);
    }
    assert_int_equal(heap_phase(vm.heap), ELDER_PHASE_MOVING);
    assert_at_most(units_built(vm), vm.heap->compaction->unit_count - 1);

    vm.heap->parts.concurrent_compactor = compactor;
    step_until(vm, ELDER_PHASE_IDLE);
    collect_young(vm);
    for (size_t i = 0; i < CELLS; i += 499) {
        assert_int_equal(number_of(get(vm, cells.at[i], SPARE)), i);
        assert_int_equal(get(vm, get(vm, cells.at[i], SPARE), 0), cells.at[LAST]);
        assert_int_equal(number_of(get(vm, vm.roots[0], i * 20)), i);
    }
    cells_close(cells);
}

/* Stale references into a source are forwarded by its mark bits, even once it has been reused. */
static void pins_in_sources_that_have_been_reused(const char *options)
{
    enum {
        PINS = 64
    };
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    vm.roots[0] = new_object(vm, SET_ASIDE, 0);
    for (size_t i = 0; i < CELLS; i++)
        set(vm, vm.roots[0], i * 20, cells.at[i]);
    promote_all(vm);
    step_until_flipped(vm);
    const struct concurrent_compactor *const compactor = stall_half_way(cells);
    const struct space *const space = &vm.heap->memory.space;
    size_t reused = 0;
    for (size_t i = 0; i < PINS; i++) {
        const elder_value young = new_sized(vm, 0, RIG_WORDS / 32, i);
        reused += space->held[space_index(space, window_of(vm, young))] != 0;
        REQUIRE(i % 16 != 0 || elder_pin(vm.mutator, elder_deref(young)));
    }
    assert_at_least(reused, 16);
    collect_young(vm);
    assert_int_equal(heap_phase(vm.heap), ELDER_PHASE_MOVING);
    vm.heap->parts.concurrent_compactor = compactor;
    for (size_t i = 0; i < CELLS; i++)
        assert_int_equal(get(vm, vm.roots[0], i * 20), cells.at[i]);
    cells_close(cells);
}

/* The kernel does not trap: it fails on a page that is not yet built. */
static void hand_to_the_kernel(elder_value pinned)
{
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    const size_t bytes = elder_byte_count(elder_deref(pinned));
    assert_int_equal(write(ends[1], elder_data(elder_deref(pinned)), bytes), bytes);
    assert_int_equal(read(ends[0], elder_data(elder_deref(pinned)), bytes), bytes);
    REQUIRE(close(ends[0]) == 0 && close(ends[1]) == 0);
}

static void a_pin_between_planning_and_the_flip_holds_its_object(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    step_until_planned(vm);
    const elder_value pinned = cells.at[MIDDLE], last = cells.at[LAST];
    assert_true(elder_pin(vm.mutator, elder_deref(pinned)));
    step_until(vm, ELDER_PHASE_MOVING);
    assert_int_equal(cells.at[MIDDLE], pinned);
    assert_int_not_equal(cells.at[LAST], last);
    hand_to_the_kernel(pinned);
    cells_check(cells);
    step_until(vm, ELDER_PHASE_IDLE);
    elder_unpin(vm.mutator, elder_deref(pinned));
    assert_int_equal(live_bytes(vm), CELLS * CELL_WORDS * WORD);
    assert_int_equal(vm_stat(vm, ELDER_STAT_FALLBACKS), 0);
    cells_close(cells);
}

static void with_no_room_beside_a_pin_the_world_stops_instead(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    step_until_planned(vm);
    const elder_value pinned = cells.at[MIDDLE], last = cells.at[LAST];
    assert_true(elder_pin(vm.mutator, elder_deref(pinned)));
    const size_t room = space_room(&vm.heap->memory.space);
    heap_lock(vm.heap);
    assert_true(space_charge(&vm.heap->memory.space, room));
    heap_unlock(vm.heap);
    step_until(vm, ELDER_PHASE_STOPPING);
    heap_lock(vm.heap);
    space_refund(&vm.heap->memory.space, room);
    heap_unlock(vm.heap);
    assert_int_equal(cells.at[LAST], last);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(cells.at[MIDDLE], pinned);
    assert_int_not_equal(cells.at[LAST], last);
    assert_int_equal(vm_stat(vm, ELDER_STAT_FALLBACKS), 1);
    size_t resident = 0;
    FOR_EACH_WINDOW (window, &heap_oldest(vm.heap)->windows)
        resident += window->resident;
    assert_int_equal(vm.heap->memory.space.used, resident);
    cells_close(cells);
}

static void pinned_bytes_are_never_absent(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    const size_t slots = options_number(options, "test.slots", 1);
    const bool before = options_have(options, "test.pin=before");
    vm.roots[0] = new_sized(vm, slots, slots + BUFFER_WORDS, 7);
    set(vm, vm.roots[0], 0, cells.at[0]);
    set(vm, vm.roots[0], slots - 1, cells.at[0]);
    promote_all(vm);
    step_until_planned(vm);
    REQUIRE(!before || elder_pin(vm.mutator, elder_deref(vm.roots[0])));
    step_until(vm, ELDER_PHASE_MOVING);
    const elder_value pinned = vm.roots[0];
    assert_int_equal(is_built(vm, pinned), before);
    REQUIRE(before || elder_pin(vm.mutator, elder_deref(pinned)));
    hand_to_the_kernel(pinned);
    check_sized(pinned, slots + BUFFER_WORDS, 7);
    assert_int_equal(get(vm, pinned, 0), cells.at[0]);
    assert_int_equal(get(vm, pinned, slots - 1), cells.at[0]);
    step_until(vm, ELDER_PHASE_IDLE);
    collect_fully(vm);
    assert_int_equal(vm.roots[0], pinned);
    cells_close(cells);
}

/* Asks for the hash of every fifth cell from `first`, which must be what it was, if it had one. */
static void hash_some(struct cells cells, uint64_t *hashes, size_t first)
{
    for (size_t i = first; i < CELLS; i += 5) {
        const uint64_t hash = elder_hash(cells.vm.mutator, elder_deref(cells.at[i]));
        assert_int_not_equal(hash, 0);
        REQUIRE(hashes[i] == 0 || hashes[i] == hash);
        hashes[i] = hash;
    }
}

static void hashes_hold_in_every_phase(const char *options)
{
    static uint64_t hashes[CELLS];
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    hash_some(cells, hashes, 0);
    step_until_planned(vm);
    hash_some(cells, hashes, 1);
    step_until(vm, ELDER_PHASE_MOVING);
    const struct concurrent_compactor *const compactor = stall_half_way(cells);
    /* In a window that was a source, whose moves are still being looked up. */
    do
        vm.roots[0] = new_sized(vm, 0, BUFFER_WORDS, 0);
    while (relocation_move(vm.heap->compaction->relocation, header_of(vm.roots[0]))->motion ==
           MOTION_NONE);
    const uint64_t young = elder_hash(vm.mutator, elder_deref(vm.roots[0]));

    vm.heap->parts.concurrent_compactor = compactor;
    /* Either the hash or the source's release may be the first to bring the entries over. */
    if (options_have(options, "test.phase=finishing"))
        step_until(vm, ELDER_PHASE_FINISHING);
    const size_t built = units_built(vm);
    for (size_t first = 0; first < 3; first++)
        hash_some(cells, hashes, first);
    assert_int_equal(units_built(vm), built);
    step_until(vm, ELDER_PHASE_IDLE);
    for (size_t first = 0; first < 5; first++)
        hash_some(cells, hashes, first);
    assert_int_equal(elder_hash(vm.mutator, elder_deref(vm.roots[0])), young);
    cells_close(cells);
}

static void split_the_second_page_off(elder_value *unit)
{
    REQUIRE(madvise((char *)unit + getpagesize(), 1, MADV_DONTDUMP) == 0);
}

/* The host's mlock or madvise of a pinned object cuts the heap's mapping for good, and so does a
   fork while the page barrier has cards protected. */
static void units_that_lie_across_mappings(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    vm.roots[0] = new_object(vm, SET_ASIDE, 0);
    elder_fill_slots(vm.mutator, elder_deref(vm.roots[0]), 0, SET_ASIDE, cells.at[MIDDLE]);
    promote_all(vm);
    step_until_planned(vm);
    split_the_second_page_off(to_space_range(vm.heap).first);
    split_the_second_page_off(large_at(&vm.heap->memory.large, header_of(vm.roots[0]))->run.first);
    step_until(vm, ELDER_PHASE_MOVING);
    for (size_t i = 0; i < SET_ASIDE; i++)
        REQUIRE(get(vm, vm.roots[0], i) == cells.at[MIDDLE]);
    cells_close(cells);
}

/* Its place would otherwise be the dead one's, which is set aside with the rest. */
static void an_array_made_after_the_flip_is_not_among_those_set_aside(const char *options)
{
    const struct cells cells = open_cells(options);
    const struct vm vm = cells.vm;
    new_object(vm, SET_ASIDE, 0);
    vm.roots[0] = new_object(vm, SET_ASIDE, 0);
    promote_all(vm);
    step_until_flipped(vm);
    hold_phase(vm);
    vm.roots[1] = new_object(vm, SET_ASIDE / 2, 0);
    REQUIRE(elder_slot(elder_deref(vm.roots[1]), SET_ASIDE / 2) >= vm.heap->compaction->aside.end);
    cells_close(cells);
}

RUN_TESTS(TEST(units_built_backwards_join_up, EACH_TRAP ",compactor.pages_per_trap={1|4|1024}"),
          TEST(stores_between_planning_and_the_flip,
               EACH_TRAP ",{" EACH_BARRIER "|test.slots=2000}"),
          TEST(young_collections_in_mid_compaction,
               EACH_TRAP ",{" EACH_BARRIER "|barrier.scheme=cards,barrier.card=16K}"),
          TEST(a_pin_between_planning_and_the_flip_holds_its_object, EACH_TRAP),
          TEST(pins_in_sources_that_have_been_reused, EACH_TRAP),
          TEST(with_no_room_beside_a_pin_the_world_stops_instead, EACH_TRAP),
          TEST(pinned_bytes_are_never_absent,
               EACH_TRAP ",test.pin={before|after},test.slots={1|100000}"),
          TEST(hashes_hold_in_every_phase, EACH_TRAP ",test.phase={moving|finishing}"),
          TEST(units_that_lie_across_mappings, EACH_TRAP ",compactor.pages_per_trap=4"),
          TEST(an_array_made_after_the_flip_is_not_among_those_set_aside, EACH_TRAP))
