/* The windows of an increment share a stamp, and are condemned together. */
#include "framework/collection/evacuation.h"

#include "rig.h"

enum {
    INCREMENT = 4,
    WINDOWS = 3 * INCREMENT
};

/* One object in each window. */
static elder_value *fill_nursery(struct vm vm)
{
    vm.heap->memory.generations[0].increment = INCREMENT;
    elder_value *const objects = push_roots(vm, WINDOWS);
    for (size_t i = 0; i < WINDOWS; i++) {
        objects[i] = new_numbered(vm, 1, WORD, i);
        close_window(vm);
    }
    return objects;
}

static void only_stores_between_increments_are_slow(const char *options)
{
    const struct vm vm = rig_open("barrier.count=true", options);
    const elder_value *const objects = fill_nursery(vm);
    for (size_t i = 1; i < WINDOWS; i++) {
        set(vm, objects[i], 0, objects[i - 1]);
        assert_int_equal(vm_stat(vm, ELDER_STAT_BARRIER_SLOW_PATHS), i / INCREMENT);
    }
    vm_close(vm);
}

static void whole_increments_are_condemned(const char *options)
{
    static const size_t asked[] = {1, 4, 5, 7, 11, SIZE_MAX}, condemned[] = {4, 4, 4, 8, 12, 12};
    for (size_t round = 0; round < sizeof asked / sizeof *asked; round++) {
        const struct vm vm = rig_open("", options);
        elder_value *const objects = fill_nursery(vm);
        for (size_t i = 1; i < WINDOWS; i++)
            set(vm, objects[i], 0, objects[i - 1]);
        stop_the_world(vm);
        evacuation_run(vm.heap,
                       &(elder_plan){.action = ELDER_ACTION_COPY, .condemn = {asked[round]}});
        start_the_world(vm);
        assert_int_equal(vm.heap->memory.generations[0].windows.count, WINDOWS - condemned[round]);
        for (size_t i = 1; i < WINDOWS; i++)
            REQUIRE(get(vm, objects[i], 0) == objects[i - 1] && number_of(objects[i]) == i);
        vm_close(vm);
    }
}

static void the_built_in_policy_makes_them(const char *options)
{
    const struct vm vm = vm_open("heap.max=256M,heap.sizing=fixed,barrier.count=true", options);
    for (size_t i = 0; i < 400000; i++) {
        const elder_value object = new_object(vm, 1, 200);
        set(vm, object, 0, vm.roots[0]);
        if (i % 20000 == 0)
            vm.roots[0] = object;
    }
    /* With a stamp for each window, it is nearly all of those whose target is still young. */
    assert_at_most(vm_stat(vm, ELDER_STAT_BARRIER_SLOW_PATHS), 400000 / 4);
    vm_close(vm);
}

RUN_TESTS(TEST(only_stores_between_increments_are_slow, ""),
          TEST(whole_increments_are_condemned, EACH_BARRIER),
          TEST(the_built_in_policy_makes_them, "preset={gof|older-first}"))
