/* Millions of stores of one object. No pause reads them, in any phase of a cycle. */
#include "../unit/cells.h"

#include "../support/lists.h"

enum {
    SLOTS = 1 << 20,
    /* Roots. */
    ARRAY = 0,
    VALUE,
};

static void fill(struct vm vm, const char *options)
{
    for (size_t i = 0; options_have(options, "test.by=store") && i < SLOTS; i++)
        set(vm, vm.roots[ARRAY], i, vm.roots[VALUE]);
    if (!options_have(options, "test.by=store"))
        elder_fill_slots(vm.mutator, elder_deref(vm.roots[ARRAY]), 0, SLOTS, vm.roots[VALUE]);
}

static void check_filled(struct vm vm)
{
    for (size_t i = 0; i < SLOTS; i++)
        REQUIRE(get(vm, vm.roots[ARRAY], i) == vm.roots[VALUE]);
    assert_int_equal(number_of(vm.roots[VALUE]), 7);
}

#define BOUNDED "heap.max=64M,heap.sizing=fixed,workers.background=0"

static struct vm open_with_array(const char *options)
{
    const struct vm vm = vm_open(BOUNDED, options);
    vm.roots[ARRAY] = new_object(vm, SLOTS, 0);
    churn(vm, 8 * MIB);
    return vm;
}

static void a_young_collection_promotes_instead(const char *options)
{
    const struct vm vm = open_with_array(options);
    vm.roots[VALUE] = new_numbered(vm, 0, WORD, 7);
    fill(vm, options);
    /* A pause that reads nothing must not hide the burst. */
    stop_the_world(vm);
    start_the_world(vm);
    churn(vm, 16 * MIB);
    assert_at_most(vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED), SLOTS / 8);
    assert_at_least(vm_stat(vm, ELDER_STAT_IN_PLACE_BYTES), 1);
    check_filled(vm);
    vm_close(vm);
}

static void the_end_of_marking_reads_nothing(const char *options)
{
    const struct vm vm = open_with_array(options);
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_MARKING);
    hold_phase(vm);
    vm.roots[VALUE] = new_numbered(vm, 0, WORD, 7);
    fill(vm, options);
    const uint64_t scanned = vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED),
                   collections = vm_stat(vm, ELDER_STAT_COLLECTIONS);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED), scanned);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), collections + 1);
    check_filled(vm);
    vm_close(vm);
}

/* Dirty cards may also hold slots that refer into the candidates, which must then stay. */
static void so_does_a_flip(const char *options)
{
    skip_without_traps();
    const struct vm vm = vm_open(BOUNDED ",compactor.mode=concurrent", options);
    vm.roots[ARRAY] = new_object(vm, SLOTS, 0);
    list_build(vm, &vm.roots[2], 8000);
    collect_fully(vm);
    vm.roots[3] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 1, 0));
    step_until_planned(vm);
    hold_phase(vm);
    vm.roots[VALUE] = new_numbered(vm, 0, WORD, 7);
    fill(vm, options);
    set(vm, vm.roots[3], 0, vm.roots[2]);
    const elder_value list = vm.roots[2];
    const uint64_t before = vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_at_most(vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED) - before, SLOTS / 8);
    assert_int_equal(vm.roots[2] != list, vm.heap->parts.barrier->recording == ELDER_RECORD_LOG);
    assert_int_equal(get(vm, vm.roots[3], 0), vm.roots[2]);
    list_check(vm, vm.roots[2], 8000);
    check_filled(vm);
    vm_close(vm);
}

/* Likewise in the marking, or when some candidates have moved and others have yet to. */
static void a_burst_loses_no_slot_into_a_candidate(const char *options)
{
    enum {
        CELLS = 30000
    };
    skip_without_traps();
    const struct vm vm = vm_open(BOUNDED "," BOUNDED_FLIPS, options);
    const struct cells cells = cells_make(vm, CELLS, 0);
    vm.roots[ARRAY] = new_object(vm, SLOTS, 0);
    vm.roots[2] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 1, 0));
    step_until(vm, ELDER_PHASE_IDLE);
    promote_all(vm);
    start_cycle(vm, CYCLE_COMPACTS);
    const bool in_marking = options_have(options, "test.when=marking");
    step_until(vm, in_marking ? ELDER_PHASE_MARKING : ELDER_PHASE_MOVING);
    if (!in_marking)
        step_until(vm, ELDER_PHASE_PLANNING);
    hold_phase(vm);
    vm.roots[VALUE] = new_numbered(vm, 0, WORD, 7);
    fill(vm, options);
    set(vm, vm.roots[2], 0, cells.at[CELLS - 1]);
    churn(vm, 8 * MIB);
    assert_int_equal(vm.heap->memory.incoming.is_lost,
                     vm.heap->parts.barrier->recording != ELDER_RECORD_LOG);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(get(vm, vm.roots[2], 0), cells.at[CELLS - 1]);
    check_filled(vm);
    cells_close(cells);
}

static void neither_pinned_objects_nor_young_stores_are_a_burst(const char *options)
{
    const struct vm vm = vm_open("heap.max=256M,heap.sizing=fixed", options);
    for (size_t i = 0; i < 4 * MIB / CELL; i++) {
        elder_object *const pinned = elder_alloc_pinned(vm.mutator, 0, CELL / WORD - 1, 0);
        elder_store(vm.mutator, pinned, 0, vm.roots[ARRAY]);
        vm.roots[ARRAY] = elder_ref(pinned);
    }
    collect_fully(vm);
    const uint64_t before = vm_stat(vm, ELDER_STAT_IN_PLACE_BYTES);
    for (size_t i = 0; i < 32 * MIB / CELL; i++) {
        const elder_value young = new_object(vm, CELL / WORD - 1, 0);
        set(vm, young, 0, young);
    }
    assert_int_equal(vm_stat(vm, ELDER_STAT_IN_PLACE_BYTES), before);
    vm_close(vm);
}

RUN_TESTS(TEST(neither_pinned_objects_nor_young_stores_are_a_burst, EACH_BARRIER),
          TEST(a_young_collection_promotes_instead, EACH_BARRIER ",test.by={fill|store}"),
          TEST(the_end_of_marking_reads_nothing, EACH_BARRIER), TEST(so_does_a_flip, EACH_BARRIER),
          TEST(a_burst_loses_no_slot_into_a_candidate,
               "barrier.scheme={frames|cards},test.when={marking|moving}"))
