/* Each kind of root keeps its objects from when it is added until it is removed. */
#include "support/lists.h"

static elder_value scanned[2];

static void scan_one(void *context, elder_visitor *visitor)
{
    elder_visit_roots(visitor, context, 1);
}

static void keep_until_removed(const char *options)
{
    const elder_embedder embedder = {
        .size = sizeof embedder, .context = &scanned[0], .scan_roots = scan_one};
    const struct vm vm = vm_open_for("heap.max=4M", options, &embedder);
    elder_value globals[3] = {};
    REQUIRE(elder_add_roots(vm.heap, globals, 2) && elder_add_roots(vm.heap, globals + 1, 2));
    elder_set_root_scanner(vm.mutator, scan_one, &scanned[1]);
    elder_value *const pushed = elder_push_roots(vm.mutator, 1);
    elder_value *const roots[] = {pushed, globals, globals + 1, globals + 2, scanned, scanned + 1};
    for (size_t i = 0; i < COUNT(roots); i++)
        list_build(vm, roots[i], (size_t)1 << i);
    churn(vm, 8 * MIB);
    assert_int_equal(live_bytes(vm), 63 * CELL);
    for (size_t i = 0; i < COUNT(roots); i++)
        list_check(vm, *roots[i], (size_t)1 << i);

    elder_pop_roots(vm.mutator, 1);
    assert_int_equal(live_bytes(vm), 62 * CELL);
    assert_int_equal(*elder_push_roots(vm.mutator, 1), 0);
    elder_remove_roots(vm.heap, globals);
    assert_int_equal(live_bytes(vm), 60 * CELL);
    elder_remove_roots(vm.heap, globals + 1);
    assert_int_equal(live_bytes(vm), 48 * CELL);
    elder_set_root_scanner(vm.mutator, nullptr, nullptr);
    assert_int_equal(live_bytes(vm), 16 * CELL);
    list_check(vm, scanned[0], 16);
    vm_close(vm);
}

RUN_TESTS(TEST(keep_until_removed, EACH_COLLECTOR))
