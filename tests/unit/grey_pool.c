/* The marker's bounded stack, when it is full. */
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

RUN_TESTS(TEST(what_does_not_fit_is_marked_and_its_window_handed_out, ""),
          TEST(marking_is_exact_however_small_the_stack,
               "test.capacity={1|50},{workers.parallel={1|3}|test.concurrent=true,"
               "workers.background={0|2}}"),
          TEST(a_step_stays_short_after_an_overflow, ""))
