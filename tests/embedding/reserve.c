/* heap.reserve lets a VM build its exception after the heap has run out. */
#include "../support/lists.h"

enum {
    TRACE = 200 /* cells */
};

#define RESERVED "heap.max=4M,heap.reserve=64K,debug.verify=true"

static void it_serves_after_each_failure(const char *options)
{
    const struct vm vm = vm_open(RESERVED, options);
    for (size_t round = 0; round < 3; round++) {
        const size_t length = list_grow(vm, &vm.roots[0], SIZE_MAX);
        assert_last_error(ELDER_ERROR_MEMORY, "out of memory");
        assert_int_equal(list_grow(vm, &vm.roots[1], TRACE), TRACE);
        assert_at_most(list_grow(vm, &vm.roots[1], SIZE_MAX), 96 * KIB / CELL);
        list_check(vm, vm.roots[0], length);
        assert_at_most(vm_stat(vm, ELDER_STAT_PEAK_COMMITTED_BYTES), 4 * MIB);
        vm.roots[0] = vm.roots[1] = 0;
        churn(vm, MIB);
    }
    vm_close(vm);
}

static struct vm shared;

static bool build_exception(void *context, elder_mutator *, size_t)
{
    ++*(size_t *)context;
    list_build(shared, &shared.roots[1], TRACE);
    return true;
}

static void the_callback_may_use_it_but_its_retry_may_not(const char *options)
{
    size_t calls = 0;
    const elder_embedder embedder = {
        .size = sizeof embedder, .context = &calls, .out_of_memory = build_exception};
    shared = vm_open_for(RESERVED, options, &embedder);
    while (calls == 0) {
        elder_object *const link = elder_alloc(shared.mutator, 0, 1, 20 * KIB);
        assert_int_equal(link == nullptr, calls);
        if (link != nullptr) {
            elder_store(shared.mutator, link, 0, shared.roots[0]);
            shared.roots[0] = elder_ref(link);
        }
    }
    list_check(shared, shared.roots[1], TRACE);
    vm_close(shared);
}

static void it_must_leave_half_of_the_heap(const char *options)
{
    elder_error error;
    REQUIRE(try_heap("heap.max=4M,heap.reserve=3M", options, nullptr, &error) == nullptr);
    assert_contains(error.message, "heap.reserve (3M) must be at most half of heap.max (4M)");
}

RUN_TESTS(TEST(it_serves_after_each_failure, EACH_COLLECTOR),
          TEST(the_callback_may_use_it_but_its_retry_may_not, EACH_COLLECTOR),
          TEST(it_must_leave_half_of_the_heap, ""))
