/* Mutators that hide an object of the snapshot from the concurrent marker. */
#include "rig.h"

enum {
    HIDDEN = 42,
    /* Roots: */
    HOLDER = 0,
    HAND = 1,
};

/* An old holder whose slot 0 is the only way to an old object, and a dead one beside them. */
static struct vm open_holder(const char *options, elder_value *dead)
{
    const struct vm vm = rig_open("mark.concurrent=true,compactor.mode=stop-the-world", options);
    vm.roots[HOLDER] = new_object(vm, 2, 0);
    set_numbered(vm, &vm.roots[HOLDER], 0, HIDDEN);
    *dead = new_object(vm, 0, 0);
    promote_all(vm);
    return vm;
}

/* The marker has not yet taken a step. */
static void begin_marking(struct vm vm)
{
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_MARKING);
}

/* Roots are not read again, so only the barrier can have saved what the hand holds. */
static void close_holder(struct vm vm, elder_value dead)
{
    step_until(vm, ELDER_PHASE_SWEEPING);
    assert_true(marks_spared(&vm.heap->memory.marks, header_of(vm.roots[HAND])));
    assert_false(marks_spared(&vm.heap->memory.marks, header_of(dead)));
    step_until(vm, ELDER_PHASE_IDLE);
    collect_fully(vm);
    assert_int_equal(number_of(vm.roots[HAND]), HIDDEN);
    vm_close(vm);
}

static void overwriting_the_last_slot(const char *options)
{
    elder_value dead;
    const struct vm vm = open_holder(options, &dead);
    begin_marking(vm);
    elder_object *const holder = elder_deref(vm.roots[HOLDER]);
    elder_value expected = vm.roots[HAND] = get(vm, vm.roots[HOLDER], 0);
    assert_false(marks_reached(&vm.heap->memory.marks, header_of(vm.roots[HAND])));
    if (options_have(options, "test.by=null"))
        elder_store(vm.mutator, holder, 0, 0);
    else if (options_have(options, "test.by=neighbour")) /* which the first filter lets by */
        elder_store(vm.mutator, holder, 0, vm.roots[HOLDER]);
    else if (options_have(options, "test.by=fill"))
        elder_fill_slots(vm.mutator, holder, 0, 2, 0);
    else if (options_have(options, "test.by=copy"))
        elder_copy_slots(vm.mutator, holder, 0, holder, 1, 1);
    else
        assert_true(elder_compare_and_swap(vm.mutator, holder, 0, &expected, 0));
    close_holder(vm, dead);
}

static void *hide_and_detach(void *argument)
{
    const struct vm *const main = argument;
    const struct vm vm = vm_attach(main->heap);
    main->roots[HAND] = get(vm, main->roots[HOLDER], 0);
    set(vm, main->roots[HOLDER], 0, 0);
    elder_detach(vm.mutator);
    return nullptr;
}

static void a_thread_that_comes_and_goes_during_marking(const char *options)
{
    elder_value dead;
    struct vm vm = open_holder(options, &dead);
    begin_marking(vm);
    join_thread(vm, start_thread(hide_and_detach, &vm));
    close_holder(vm, dead);
}

static void a_young_holder_that_dies_before_the_marker_starts(const char *options)
{
    elder_value dead;
    const struct vm vm = open_holder(options, &dead);
    vm.roots[2] = new_object(vm, options_number(options, "test.slots", 1), 0);
    set(vm, vm.roots[2], 0, get(vm, vm.roots[HOLDER], 0));
    set(vm, vm.roots[HOLDER], 0, 0);
    begin_marking(vm);
    vm.roots[HAND] = get(vm, vm.roots[2], 0);
    vm.roots[2] = 0;
    collect_young(vm);
    close_holder(vm, dead);
}

static void what_is_made_and_promoted_during_marking(const char *options)
{
    elder_value dead;
    const struct vm vm = open_holder(options, &dead);
    begin_marking(vm);
    hold_phase(vm);
    vm.roots[HAND] = new_numbered(vm, 0, options_number(options, "test.bytes", WORD), HIDDEN);
    collect_young(vm);
    promote_all(vm);
    close_holder(vm, dead);
}

static void reading_a_key_that_the_marker_has_given_up_on(const char *options)
{
    elder_value dead;
    const struct vm vm = open_holder(options, &dead);
    const elder_value weak =
        elder_ref(elder_ephemeron_new(vm.mutator, 0, get(vm, vm.roots[HOLDER], 0), 0));
    set(vm, vm.roots[HOLDER], 0, weak);
    promote_all(vm);
    begin_marking(vm);
    while (vm.heap->parts.concurrent_marker->step(vm.heap, RIG_WINDOW) != 0)
        continue;
    vm.roots[HAND] = elder_ephemeron_key(vm.mutator, elder_deref(weak));
    assert_false(marks_reached(&vm.heap->memory.marks, header_of(vm.roots[HAND])));
    step_until(vm, ELDER_PHASE_SWEEPING);
    assert_int_equal(elder_ephemeron_key(vm.mutator, elder_deref(weak)), vm.roots[HAND]);
    close_holder(vm, dead);
}

/* Every object is always in a slot or in the hand, and never long in the same one. */
static void juggling_while_background_threads_mark(const char *options)
{
    enum {
        BALLS = 3000
    };
    const struct vm vm = rig_open(
        "mark.concurrent=true,compactor.mode=stop-the-world,workers.background=2", options);
    vm.roots[HOLDER] = new_object(vm, BALLS, 0);
    for (size_t i = 0; i < BALLS; i++)
        set_numbered(vm, &vm.roots[HOLDER], i, i + 1);
    vm.roots[HAND] = new_numbered(vm, 0, WORD, 0);
    promote_all(vm);
    for (size_t cycle = 0, slot = 0; cycle < scaled(10); cycle++) {
        start_cycle(vm, CYCLE_MARKS);
        for (size_t turn = 0; heap_is_cycling(vm.heap); turn++) {
            slot = (slot + 1237) % BALLS;
            const elder_value caught = get(vm, vm.roots[HOLDER], slot);
            set(vm, vm.roots[HOLDER], slot, vm.roots[HAND]);
            vm.roots[HAND] = caught;
            elder_poll(vm.mutator);
            if (turn % 1000 == 999)
                cycle_step(vm.heap, true);
        }
        uint64_t sum = number_of(vm.roots[HAND]);
        for (size_t i = 0; i < BALLS; i++) {
            REQUIRE(marks_spared(&vm.heap->memory.marks, header_of(get(vm, vm.roots[HOLDER], i))));
            sum += number_of(get(vm, vm.roots[HOLDER], i));
        }
        assert_int_equal(sum, BALLS * (BALLS + 1) / 2);
    }
    vm_close(vm);
}

/* The key dies in this marking, and only the read can have saved the value. */
static void reading_the_value_of_a_dying_key(const char *options)
{
    elder_value dead;
    const struct vm vm = open_holder(options, &dead);
    const elder_value weak =
        elder_ref(elder_ephemeron_new(vm.mutator, 0, dead, get(vm, vm.roots[HOLDER], 0)));
    set(vm, vm.roots[HOLDER], 0, weak);
    promote_all(vm);
    begin_marking(vm);
    vm.roots[HAND] = elder_ephemeron_value(vm.mutator, elder_deref(weak));
    close_holder(vm, dead);
}

/* Preparing takes a window from its filler with a pause. A request that fits no hole, and tries
   again after each step of the cycle that it waits for, must not take it back for ever. */
static void a_filler_that_uses_nothing_does_not_hold_up_preparing(const char *options)
{
    const struct vm vm = rig_open("compactor.mode=stop-the-world", options);
    vm.roots[HOLDER] = new_numbered(vm, 0, WORD, HIDDEN);
    new_object(vm, 0, RIG_WINDOW / 12);
    close_window(vm);
    vm.roots[HAND] = new_object(vm, 0, 0);
    promote_all(vm);
    vm.heap->memory.holes.surveys = true;
    mark_all(vm);
    assert_at_least(vm.heap->memory.holes.bytes, RIG_WINDOW / 12);

    start_cycle(vm, CYCLE_MARKS);
    for (size_t steps = 0; heap_phase(vm.heap) == ELDER_PHASE_PREPARING; steps++) {
        assert_at_most(steps, 10);
        struct range hole;
        heap_lock(vm.heap);
        if (heap_take_holes(vm.heap, &vm.mutator->tlabs->holes, &hole) != 0)
            tlab_set(vm.mutator->tlabs, hole);
        heap_unlock(vm.heap);
        REQUIRE(cycle_step(vm.heap, true));
    }
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(number_of(vm.roots[HOLDER]), HIDDEN);
    vm_close(vm);
}

/* The sweep clears the dead one's bit, in the word that the mutator is gathering bits for. */
static void a_hash_in_the_place_of_a_dead_one(const char *options)
{
    const struct vm vm = rig_open("mark.concurrent=true,compactor.mode=stop-the-world", options);
    vm.roots[HOLDER] = new_object(vm, 0, 0);
    const elder_value dead = new_object(vm, 0, RIG_WINDOW / 12);
    close_window(vm);
    vm.roots[2] = new_object(vm, 0, 8 * MIB);
    (void)new_object(vm, 0, 0);
    vm.roots[3] = new_object(vm, 0, 0);
    promote_all(vm);
    REQUIRE(elder_hash(vm.mutator, elder_deref(dead)) != 0);
    vm.heap->memory.holes.surveys = true;
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_SWEEPING);
    REQUIRE(elder_hash(vm.mutator, elder_deref(vm.roots[HOLDER])) != 0);
    step_until(vm, ELDER_PHASE_IDLE);
    vm.heap->memory.holes.for_mutators = true;
    vm.roots[HAND] = new_object(vm, 0, 0);
    REQUIRE(vm.roots[HAND] == dead);
    const uint64_t hash = elder_hash(vm.mutator, elder_deref(dead));
    vm.roots[HOLDER] = 0;
    collect_fully(vm);
    assert_int_not_equal(vm.roots[HAND], dead);
    assert_int_equal(elder_hash(vm.mutator, elder_deref(vm.roots[HAND])), hash);
    vm_close(vm);
}

/* Otherwise a slow marking would look like growth, and raise the heap's limit. */
static void garbage_put_in_gaps_during_marking_is_not_retained(const char *options)
{
    enum {
        STRINGS = 4096,
        ODDS = 16,
        BYTES = 120
    };
    const struct vm vm = rig_open("", options);
    vm.roots[HOLDER] = new_object(vm, STRINGS / ODDS, 0);
    for (size_t i = 0; i < STRINGS; i++) {
        const elder_value string = elder_ref(elder_alloc_pinned(vm.mutator, 0, 0, BYTES));
        set(vm, vm.roots[HOLDER], i / ODDS, string);
    }
    promote_all(vm);
    mark_all(vm);
    const size_t live = last_live(vm);
    begin_marking(vm);
    hold_phase(vm);
    for (size_t i = 0; i < STRINGS / 2; i++)
        REQUIRE(elder_alloc_pinned(vm.mutator, 0, 0, BYTES) != nullptr);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(last_live(vm), live + STRINGS / 2 * (WORD + BYTES));
    heap_lock(vm.heap);
    assert_int_equal(driver_view(vm.heap)->retained, live);
    heap_unlock(vm.heap);
    vm_close(vm);
}

/* Its maker may be initialising it, with plain stores. */
static void an_object_made_in_a_gap_is_not_read_after_an_overflow(const char *options)
{
    const struct vm vm = rig_open("", options);
    vm.roots[HOLDER] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 1, 0));
    const elder_value dead = elder_ref(elder_alloc_pinned(vm.mutator, 0, 3, 0));
    vm.roots[HAND] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 1, 0));
    /* The last window's gaps are not reused. */
    do
        vm.roots[2] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 100, 0));
    while (window_of(vm, vm.roots[2]) == window_of(vm, dead));
    promote_all(vm);
    mark_all(vm);
    begin_marking(vm);
    hold_phase(vm);
    assert_int_equal(elder_ref(elder_alloc_pinned(vm.mutator, 0, 3, 0)), dead);

    const struct window *const window = window_of(vm, dead);
    struct range rest = {window->start, window->tams}, traced;
    size_t stretches = 0;
    for (; marks_next_traced(&vm.heap->memory.marks, window, &rest, &traced); stretches++)
        assert_false(range_holds(traced, header_of(dead)));
    assert_int_equal(stretches, 2);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_true(marks_spared(&vm.heap->memory.marks, header_of(dead)));
    vm_close(vm);
}

#define EACH_MARKING_PRESET "preset={gof-compressor|gof|older-first}"

RUN_TESTS(TEST(overwriting_the_last_slot,
               EACH_MARKING_PRESET ",test.by={null|neighbour|fill|copy|swap}"),
          TEST(a_thread_that_comes_and_goes_during_marking, EACH_MARKING_PRESET),
          TEST(a_young_holder_that_dies_before_the_marker_starts,
               EACH_MARKING_PRESET ",large.age=young,test.slots={1|5000}"),
          TEST(what_is_made_and_promoted_during_marking,
               EACH_MARKING_PRESET ",test.bytes={8|40000}"),
          TEST(reading_a_key_that_the_marker_has_given_up_on, EACH_MARKING_PRESET),
          TEST(juggling_while_background_threads_mark, EACH_MARKING_PRESET),
          TEST(a_hash_in_the_place_of_a_dead_one, ""),
          TEST(garbage_put_in_gaps_during_marking_is_not_retained, ""),
          TEST(an_object_made_in_a_gap_is_not_read_after_an_overflow, ""),
          TEST(a_filler_that_uses_nothing_does_not_hold_up_preparing, ""),
          TEST(reading_the_value_of_a_dying_key, EACH_MARKING_PRESET))
