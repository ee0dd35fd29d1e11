/* Counted pins, and objects that are allocated pinned. */
#include "support/lists.h"

#include <unistd.h>

static void pins_are_counted_and_keep_alive(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M,debug.verify=true", options);
    churn(vm, KIB);
    list_build(vm, vm.roots, 1000);
    const elder_value list = vm.roots[0];
    vm.roots[0] = 0;
    REQUIRE(elder_pin(vm.mutator, elder_deref(list)) && elder_pin(vm.mutator, elder_deref(list)));
    for (size_t pins = 2; pins > 0; pins--) {
        churn(vm, 6 * MIB);
        assert_int_equal(live_bytes(vm), 1000 * CELL);
        list_check(vm, list, 1000);
        elder_unpin(vm.mutator, elder_deref(list));
    }
    assert_int_equal(live_bytes(vm), 0);
    vm_close(vm);
}

static void allocated_pinned_never_moves_and_dies(const char *options)
{
    static const size_t shapes[][2] = {{0, 8}, {3, 8}, {0, 300 << 10}, {40000, 8}};
    const struct vm vm = vm_open("heap.max=8M,debug.verify=true", options);
    elder_value addresses[COUNT(shapes)];
    for (size_t i = 0; i < COUNT(shapes); i++) {
        REQUIRE(elder_alloc_pinned(vm.mutator, 0, shapes[i][0], shapes[i][1]) != nullptr);
        vm.roots[i] = addresses[i] =
            elder_ref(elder_alloc_pinned(vm.mutator, 0, shapes[i][0], shapes[i][1]));
        if (shapes[i][0] > 0)
            set_numbered(vm, &vm.roots[i], shapes[i][0] - 1, i);
    }
    churn(vm, 10 * MIB);
    collect_fully(vm);
    for (size_t i = 0; i < COUNT(shapes); i++) {
        assert_int_equal(vm.roots[i], addresses[i]);
        REQUIRE(shapes[i][0] == 0 || number_of(get(vm, vm.roots[i], shapes[i][0] - 1)) == i);
        vm.roots[i] = 0;
    }
    assert_int_equal(live_bytes(vm), 0);
    for (size_t bytes = 0; bytes < 24 * MIB; bytes += KIB)
        REQUIRE(elder_alloc_pinned(vm.mutator, 0, bytes / KIB % 2, KIB) != nullptr);
    vm_close(vm);
}

/* The kernel takes no traps, so it would answer EFAULT for a page that is not yet built. */
static void pass_through_kernel(elder_value object, size_t bytes)
{
    static int ends[2];
    if (ends[1] == 0)
        REQUIRE(pipe(ends) == 0);
    assert_int_equal(write(ends[1], elder_data(elder_deref(object)), bytes), bytes);
    assert_int_equal(read(ends[0], elder_data(elder_deref(object)), bytes), bytes);
}

/* New pins arrive in every phase of the cycle: before the tables, after them, after the flip. */
static void system_calls_on_pinned_objects_during_compaction(const char *options)
{
    enum {
        BUFFERS = 24,
        LENGTH = 1500
    };
    const size_t bytes = options_number(options, "test.bytes", 0);
    const struct vm vm = vm_open(STEPWISE ",heap.window=64K,large.threshold=16K", options);
    elder_value *const buffers = elder_push_roots(vm.mutator, BUFFERS);
    REQUIRE(buffers != nullptr);
    for (size_t i = 0; i < BUFFERS; i++) {
        buffers[i] = new_numbered(vm, 1, bytes, i);
        list_grow(vm, vm.roots, (i + 1) * 2 * LENGTH);
        set(vm, buffers[i], 0, vm.roots[0]);
    }
    const elder_value fixed = vm.roots[1] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 1, bytes));
    set(vm, fixed, 0, vm.roots[0]);
    collect_fully(vm);
    list_halve(vm, vm.roots[0]);

    const uint64_t goal = vm_stat(vm, ELDER_STAT_COMPACTIONS) + 1;
    elder_value pinned[3] = {};
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    for (size_t step = 0; vm_stat(vm, ELDER_STAT_COMPACTIONS) < goal; step++) {
        elder_value *const pin = &pinned[step % COUNT(pinned)];
        if (*pin != 0)
            elder_unpin(vm.mutator, elder_deref(*pin));
        *pin = buffers[step * 7 % BUFFERS];
        REQUIRE(elder_pin(vm.mutator, elder_deref(*pin)));
        pass_through_kernel(*pin, bytes);
        churn(vm, 8 * KIB);
        pass_through_kernel(fixed, bytes);
        for (size_t i = 0; i < COUNT(pinned) && pinned[i] != 0; i++)
            pass_through_kernel(pinned[i], bytes);
    }
    assert_int_not_equal(vm_stat(vm, ELDER_STAT_TRAP_BACK_END), ELDER_TRAPS_NONE);
    for (size_t i = 0; i < BUFFERS; i++) {
        assert_int_equal(number_of(buffers[i]), i);
        list_check(vm, get(vm, buffers[i], 0), (i + 1) * LENGTH);
    }
    assert_int_equal(get(vm, fixed, 0), vm.roots[0]);
    vm_close(vm);
}

RUN_TESTS(TEST(pins_are_counted_and_keep_alive, EACH_COLLECTOR),
          TEST(allocated_pinned_never_moves_and_dies, EACH_COLLECTOR),
          TEST(system_calls_on_pinned_objects_during_compaction,
               EACH_TRAP ",test.bytes={12000|40000},workers.background={0|1}"))
