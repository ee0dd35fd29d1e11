/* Requests at and beyond what a heap can hold. */
#include "support/lists.h"

#include <elder/policy.h>
#include <sys/resource.h>

static void absurd_sizes_fail_at_once(const char *options)
{
    static const size_t sizes[][2] = {
        {SIZE_MAX, 0},
        {0, SIZE_MAX},
        {SIZE_MAX, SIZE_MAX},
        {0, SIZE_MAX - 7},
        {SIZE_MAX / 8, 0},
        {SIZE_MAX / 8, 16},
        {SIZE_MAX / 8 + 1, 0},
        {SIZE_MAX / 8 + 2, 8},
        {1, SIZE_MAX - 8},
        {4 * GIB, 0},
        {4 * GIB + 1, 8},
        {0, 4 * GIB + 8},
        {SIZE_MAX / 16 + 1, SIZE_MAX / 2 + 1},
        {MIB, 0},
        {0, 8 * MIB},
    };
    const struct vm vm = vm_open("heap.max=8M", options);
    list_build(vm, vm.roots, 10);
    for (size_t i = 0; i < COUNT(sizes); i++) {
        assert_null(elder_alloc(vm.mutator, 0, sizes[i][0], sizes[i][1]));
        assert_null(elder_alloc_pinned(vm.mutator, 0, sizes[i][0], sizes[i][1]));
        assert_last_error(ELDER_ERROR_MEMORY, "out of memory");
    }
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), 0);
    list_check(vm, vm.roots[0], 10);
    vm_close(vm);
}

static void object_over_2_gib(const char *options)
{
    const size_t bytes = 2 * GIB + 13;
    const struct vm vm = vm_open("heap.max=6G", options);
    vm.roots[0] = new_numbered(vm, 2, bytes, 7);
    unsigned char *const last = (unsigned char *)elder_data(elder_deref(vm.roots[0])) + bytes - 1;
    assert_int_equal(*last, 0);
    *last = 42;
    set_numbered(vm, vm.roots, 1, 8);
    collect_young(vm);
    assert_in_range(live_bytes(vm), bytes, bytes + MIB);
    assert_int_equal(elder_byte_count(elder_deref(vm.roots[0])), bytes);
    assert_int_equal(number_of(vm.roots[0]), 7);
    assert_int_equal(number_of(get(vm, vm.roots[0], 1)), 8);
    assert_int_equal(*last, 42);
    vm.roots[0] = 0;
    assert_int_equal(live_bytes(vm), 0);
    vm_close(vm);
}

static void more_than_is_free_costs_one_full_collection(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    list_build(vm, vm.roots, 6 * MIB / CELL);
    collect_fully(vm);
    const uint64_t before = vm_stat(vm, ELDER_STAT_FULL_COLLECTIONS);
    assert_null(elder_alloc(vm.mutator, 0, 0, 12 * MIB));
    assert_last_error(ELDER_ERROR_MEMORY, "heap.max");
    assert_int_equal(vm_stat(vm, ELDER_STAT_FULL_COLLECTIONS), before + 1);
    list_check(vm, vm.roots[0], 6 * MIB / CELL);
    vm.roots[0] = 0;
    new_object(vm, 0, 12 * MIB);
    vm_close(vm);
}

static void full_heap_stays_whole_and_recovers(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M", options);
    for (size_t round = 0; round < 3; round++) {
        const size_t length = list_grow(vm, vm.roots, SIZE_MAX);
        assert_last_error(ELDER_ERROR_MEMORY, "out of memory");
        assert_in_range(length * CELL, 2 * MIB, 4 * MIB);
        assert_int_equal(live_bytes(vm), length * CELL);
        list_check(vm, vm.roots[0], length);
        list_halve(vm, vm.roots[0]);
        churn(vm, 4 * MIB);
        list_check(vm, vm.roots[0], (length + 1) / 2);
    }
    assert_at_most(vm_stat(vm, ELDER_STAT_PEAK_COMMITTED_BYTES), 4 * MIB);
    vm_close(vm);
}

static void nearly_full_heap_does_not_thrash(const char *options)
{
    enum {
        MOST_MARKS_PER_ALLOCATION = 3
    };
    const struct vm vm = vm_open("heap.max=4M", options);
    const size_t most = list_grow(vm, vm.roots, SIZE_MAX), length = most * 99 / 100;
    while (number_of(vm.roots[0]) >= length)
        vm.roots[0] = get(vm, vm.roots[0], 0);
    const size_t rooms = 10, first = vm_stat(vm, ELDER_STAT_MARKS);
    for (size_t i = 0; i < rooms * (most - length); i++) {
        const uint64_t before = vm_stat(vm, ELDER_STAT_COLLECTIONS),
                       marks = vm_stat(vm, ELDER_STAT_MARKS);
        const bool allocated = elder_alloc(vm.mutator, 0, 0, CELL - WORD) != nullptr;
        assert_at_most(vm_stat(vm, ELDER_STAT_COLLECTIONS) - before, ELDER_MAX_STEPS);
        assert_at_most(vm_stat(vm, ELDER_STAT_MARKS) - marks, MOST_MARKS_PER_ALLOCATION);
        if (!allocated)
            break;
    }
    /* Each time it marks the heap, it must win a good part of the room that there is. */
    assert_at_most(vm_stat(vm, ELDER_STAT_MARKS) - first, 2 * rooms * MOST_MARKS_PER_ALLOCATION);
    list_check(vm, vm.roots[0], length);
    vm_close(vm);
}

static void small_heap_under_an_address_limit(const char *options)
{
    if (SANITIZED)
        skip_because("a sanitizer's shadow memory is above the limit");
    skip_if_emulated("qemu ignores the limit");
    REQUIRE(setrlimit(RLIMIT_AS, &(struct rlimit){GIB, GIB}) == 0);
    const struct vm vm = vm_open("", options);
    list_build_fragmented(vm, vm.roots, 10000);
    churn(vm, 16 * MIB);
    assert_int_equal(live_bytes(vm), 10000 * CELL);
    list_check(vm, vm.roots[0], 10000);
    vm_close(vm);

    elder_error error;
    assert_null(try_heap(options, "heap.max=8G", nullptr, &error));
    assert_int_equal(error.code, ELDER_ERROR_MEMORY);
    assert_contains(error.message, "heap.max");
}

RUN_TESTS(TEST(absurd_sizes_fail_at_once, EACH_PRESET), TEST(object_over_2_gib, EACH_COLLECTOR),
          TEST(more_than_is_free_costs_one_full_collection, EACH_PRESET),
          TEST(full_heap_stays_whole_and_recovers, EACH_COLLECTOR),
          TEST(nearly_full_heap_does_not_thrash, EACH_COLLECTOR),
          TEST(small_heap_under_an_address_limit, "{" EACH_COLLECTOR ",heap.max=32M|}"))
