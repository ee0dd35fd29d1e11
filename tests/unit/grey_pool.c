/* The marker's bounded stack when it is full, and the objects that it defers. */
#include "collectors/mark/grey.h"

#include "rig.h"

static void what_does_not_fit_is_marked_and_its_window_handed_out(const char *options)
{
    const struct vm vm = rig_open("", options);
    struct grey_pool *const pool = grey_pool_of(vm.heap);
    grey entries[3];
    for (size_t i = 0; i < COUNT(entries); i++)
        entries[i] = new_object(vm, 1, 0);
    close_window(vm);
    struct window *const window = window_of(vm, entries[0]);
    marks_prepare(&vm.heap->memory.marks, window, false);
    pool->capacity = 1;
    grey_put(pool, entries, COUNT(entries));
    for (size_t i = 0; i < COUNT(entries); i++)
        assert_int_equal(marks_reached(&vm.heap->memory.marks, header_of(entries[i])), i != 0);

    grey taken[2];
    struct packet packet;
    assert_true(grey_take(pool, taken, COUNT(taken), &packet));
    assert_int_equal(packet.count, 1);
    assert_int_equal(taken[0], entries[0]);
    assert_true(grey_take(pool, taken, COUNT(taken), &packet));
    assert_ptr_equal(packet.overflowed, window);
    assert_false(grey_take(pool, taken, COUNT(taken), &packet));
    /* Work that is out is still work. */
    grey_return(pool, taken, 0, 0);
    assert_false(grey_is_empty(pool));
    grey_return(pool, taken, 0, 0);
    assert_true(grey_is_empty(pool));
    vm_close(vm);
}

static void what_does_not_fit_is_deferred_if_it_can_be(const char *options)
{
    const struct vm vm = rig_open("", options);
    struct grey_pool *const pool = grey_pool_of(vm.heap);
    grey entries[3], taken[16];
    for (size_t i = 0; i < COUNT(entries); i++)
        entries[i] = new_sized(vm, 0, BLOCK_WORDS, i);
    close_window(vm);
    struct window *const window = window_of(vm, entries[0]);
    marks_prepare(&vm.heap->memory.marks, window, false);
    vm.heap->memory.marks.traced[space_index(&vm.heap->memory.space, window)] = TRACED_WHOLE;
    pool->capacity = 0;
    grey_put(pool, entries, COUNT(entries));
    assert_int_equal(pool->overflow_count, 0);
    struct packet packet;
    assert_true(grey_take(pool, taken, COUNT(taken), &packet));
    assert_int_equal(packet.count, COUNT(entries));
    assert_memory_equal(taken, entries, sizeof entries);
    grey_return(pool, taken, 0, 0);
    vm_close(vm);
}

/* The dead keys are among the live, so without screening one would wait from the start. */
static void no_ephemeron_waits_until_the_live_keys_values_are_marked(const char *options)
{
    enum {
        ENTRIES = 8 * EPHEMERON_BATCH
    };
    const struct vm vm = rig_open("", options);
    vm.roots[0] = new_object(vm, ENTRIES, 0);
    elder_value values[ENTRIES];
    for (size_t i = 0; i < ENTRIES; i++) {
        const elder_value key = i % 2 == 0 ? vm.roots[0] : new_object(vm, 0, 0);
        values[i] = new_object(vm, 0, 0);
        set(vm, vm.roots[0], i, elder_ref(elder_ephemeron_new(vm.mutator, 0, key, values[i])));
    }
    promote_all(vm);
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_MARKING);
    while (!ephemerons_are_waiting(&grey_pool_of(vm.heap)->ephemerons))
        REQUIRE(vm.heap->parts.concurrent_marker->step(vm.heap, RIG_WINDOW) != 0);
    for (size_t i = 0; i < ENTRIES; i++)
        REQUIRE(marks_reached(&vm.heap->memory.marks, header_of(values[i])) == (i % 2 == 0));
    step_until(vm, ELDER_PHASE_IDLE);
    vm_close(vm);
}

/* Each rib of a spine waits on the stack while the marker goes down the next joint. */
static void marking_is_exact_however_small_the_stack(const char *options)
{
    enum {
        JOINTS = 40,
        RIBS = 100,
        WIDE = 3000 /* slots: a large object */
    };
    const struct vm vm = rig_open("mark.algorithm=packets", options);
    size_t words = 0;
    for (size_t joint = 0; joint < JOINTS; joint++) {
        const size_t slots = joint % 10 == 5 ? WIDE : RIBS;
        vm.roots[1] = new_object(vm, slots, 0);
        for (size_t slot = 0; slot < slots; slot++) {
            /* The value of an ephemeron that has the joint for its key. */
            const elder_value value = new_numbered(vm, 0, WORD, slot);
            set(vm, vm.roots[1], slot,
                elder_ref(elder_ephemeron_new(vm.mutator, 0, vm.roots[1], value)));
            new_object(vm, 1, 0);
        }
        set(vm, vm.roots[1], slots / 2, vm.roots[0]);
        vm.roots[0] = vm.roots[1];
        words += slots + 1 + (slots - 1) * (2 + 5);
    }
    promote_all(vm);
    grey_pool_of(vm.heap)->capacity = options_number(options, "test.capacity", 0);
    if (options_have(options, "test.concurrent=true")) {
        start_cycle(vm, CYCLE_MARKS);
        step_until(vm, ELDER_PHASE_IDLE);
    } else {
        mark_all(vm);
    }
    assert_int_equal(last_live(vm), words * WORD);
    assert_true(grey_is_empty(grey_pool_of(vm.heap)));
    vm_close(vm);
}

/* A mutator that helps cannot reach a safepoint until its step is over. */
static void a_step_stays_short_after_an_overflow(const char *options)
{
    enum {
        LENGTH = 200000
    };
    const struct vm vm = rig_open("debug.verify=false", options);
    for (size_t i = 0; i < LENGTH; i++) {
        const elder_value cell = new_object(vm, 1, WORD);
        set(vm, cell, 0, vm.roots[0]);
        vm.roots[0] = cell;
    }
    promote_all(vm);
    struct grey_pool *const pool = grey_pool_of(vm.heap);
    const size_t capacity = pool->capacity;
    pool->capacity = 0;
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_MARKING);
    assert_int_equal(pool->overflow_count, 1);
    pool->capacity = capacity;

    for (size_t bytes; (bytes = vm.heap->parts.concurrent_marker->step(vm.heap, RIG_WINDOW)) != 0;)
        assert_at_most(bytes, 8 * RIG_WINDOW);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(last_live(vm), LENGTH * 3 * WORD);
    vm_close(vm);
}

static void deferred_objects_come_back_in_order(const char *options)
{
    enum {
        OBJECTS = 300
    };
    const struct vm vm = rig_open("", options);
    struct grey_pool *const pool = grey_pool_of(vm.heap);
    grey objects[OBJECTS], added[OBJECTS + 2];
    for (size_t i = 0; i < OBJECTS; i++)
        added[i * 7 % OBJECTS] = objects[i] = new_sized(vm, 0, BLOCK_WORDS, i);
    FOR_EACH_WINDOW (window, &vm.heap->memory.generations[0].windows) {
        marks_prepare(&vm.heap->memory.marks, window, false);
        vm.heap->memory.marks.traced[space_index(&vm.heap->memory.space, window)] = TRACED_WHOLE;
    }
    added[OBJECTS] = objects[0];
    added[OBJECTS + 1] = objects[0] + WORD;
    assert_int_equal(deferred_add(&pool->deferred, added, COUNT(added)), 1);
    assert_int_equal(added[0], objects[0] + WORD);

    size_t count = 0;
    for (struct packet packet; !grey_is_empty(pool); grey_return(pool, added, 0, 0)) {
        REQUIRE(grey_take(pool, added, 20, &packet) && packet.count <= 20);
        for (size_t i = 0; i < packet.count; i++) {
            REQUIRE(i == 0 || added[i] > added[i - 1]);
            REQUIRE(added[i] == objects[number_of(added[i])]);
            objects[number_of(added[i])] = 0;
        }
        count += packet.count;
    }
    assert_int_equal(count, OBJECTS);
    vm_close(vm);
}

/* Its slots are also swapped during a concurrent marking. */
static void a_scattered_table_is_marked_exactly(const char *options)
{
    enum {
        ENTRIES = 60000,
        STRIDE = 23011,
        WORDS = 40
    };
    const struct vm vm = rig_open("", options);
    vm.roots[0] = new_object(vm, ENTRIES, 0);
    for (size_t i = 0; i < ENTRIES; i++) {
        const elder_value entry = new_sized(vm, 1, WORDS, i);
        set(vm, vm.roots[0], i * STRIDE % ENTRIES, entry);
    }
    promote_all(vm);
    mark_all(vm);
    const size_t live = last_live(vm);
    assert_in_range(live, ENTRIES * (WORDS + 1) * WORD, (ENTRIES * (WORDS + 1) + 2) * WORD);

    start_cycle(vm, CYCLE_MARKS);
    step_past(vm, ELDER_PHASE_PREPARING);
    for (size_t i = 0; i < ENTRIES / 2; i++) {
        const elder_value one = get(vm, vm.roots[0], i);
        set(vm, vm.roots[0], i, get(vm, vm.roots[0], ENTRIES - 1 - i));
        set(vm, vm.roots[0], ENTRIES - 1 - i, one);
        if (i % 1000 == 0 && heap_phase(vm.heap) == ELDER_PHASE_MARKING)
            (void)cycle_share_step(vm.heap);
    }
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(last_live(vm), live);
    vm_close(vm);
}

RUN_TESTS(TEST(deferred_objects_come_back_in_order, ""),
          TEST(a_scattered_table_is_marked_exactly, "workers.parallel=3,workers.background={0|2}"),
          TEST(what_does_not_fit_is_marked_and_its_window_handed_out, ""),
          TEST(what_does_not_fit_is_deferred_if_it_can_be, ""),
          TEST(no_ephemeron_waits_until_the_live_keys_values_are_marked, ""),
          TEST(marking_is_exact_however_small_the_stack,
               "test.capacity={1|50},{workers.parallel={1|3}|test.concurrent=true,"
               "workers.background={0|2}}"),
          TEST(a_step_stays_short_after_an_overflow, ""))
