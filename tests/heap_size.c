/* A heap grows with its live data, stays inside heap.max, and gives memory back. */
#include "support/lists.h"

enum {
    SLACK = 6 << 20
}; /* the "few MiB" of a process beside its heap */

/* A sanitizer's shadow memory is resident too, and so are an emulator's tables. */
static void assert_resident(size_t resident, size_t most)
{
    if (!SANITIZED && !is_emulated())
        assert_at_most(resident, most);
}

static void grows_with_live_data(const char *options)
{
    const struct vm vm = vm_open("heap.max=1G,heap.min=4M,heap.sizing=adaptive", options);
    churn(vm, 8 * MIB);
    const uint64_t small = vm_stat(vm, ELDER_STAT_COMMITTED_BYTES);
    assert_at_most(small, 32 * MIB);
    list_build(vm, vm.roots, 32 * MIB / CELL);
    assert_in_range(vm_stat(vm, ELDER_STAT_COMMITTED_BYTES), 32 * MIB, 512 * MIB);
    collect_fully(vm);
    assert_in_range(vm_stat(vm, ELDER_STAT_LIMIT_BYTES), 32 * MIB, GIB);
    list_check(vm, vm.roots[0], 32 * MIB / CELL);
    vm_close(vm);
}

/* Old data keeps dying all over the heap, so only compaction can make room. */
static void works_with_80_percent_live(const char *options)
{
    enum {
        MAX = 32 << 20,
        LISTS = 4096,
        LENGTH = MAX / 5 * 4 / CELL / LISTS + 1
    };
    const size_t before = resident_bytes();
    const struct vm vm = vm_open("heap.max=32M", options);
    vm.roots[0] = new_object(vm, LISTS, 0);
    for (size_t i = 0; i < 2 * LISTS || i < LISTS + scaled(LISTS); i++) {
        list_build(vm, &vm.roots[1], LENGTH);
        set(vm, vm.roots[0], i < LISTS ? i : i * 1237 % LISTS, vm.roots[1]);
        churn(vm, 4 * KIB);
    }
    assert_at_least(vm_stat(vm, ELDER_STAT_MARKS), 2);
    assert_at_least(live_bytes(vm), MAX / 5 * 4);
    for (size_t i = 0; i < LISTS; i++)
        list_check(vm, get(vm, vm.roots[0], i), LENGTH);
    assert_at_most(vm_stat(vm, ELDER_STAT_PEAK_COMMITTED_BYTES), MAX);
    assert_resident(peak_resident_bytes(), before + MAX + SLACK);
    vm_close(vm);
}

static void memory_goes_back(const char *options)
{
    const size_t bytes = options_number(options, "test.mib", 48) * MIB, before = resident_bytes();
    const struct vm vm = vm_open("heap.max=1G", options);
    list_build(vm, &vm.roots[1], 1000);
    list_build(vm, vm.roots, bytes / CELL);
    assert_at_least(resident_bytes(), bytes);
    vm.roots[0] = 0;
    collect_fully(vm);
    assert_at_most(vm_stat(vm, ELDER_STAT_COMMITTED_BYTES), 16 * MIB);
    assert_resident(resident_bytes(), before + 16 * MIB + SLACK);
    list_check(vm, vm.roots[1], 1000);
    vm_close(vm);
    assert_resident(resident_bytes(), before + 2 * MIB);
}

/* Nothing but the policy's own collections can reclaim these, and they outgrow the heap. */
static void dead_cycles_across_windows_are_reclaimed(const char *options)
{
    enum {
        LENGTH = (256 << 10) / CELL,
        KEPT = 4
    };
    const struct vm vm = vm_open("heap.max=8M,heap.window=16K", options);
    for (size_t ring = 0; ring < 160; ring++) {
        elder_value *const root = &vm.roots[ring % KEPT];
        list_build(vm, root, 1);
        vm.roots[KEPT] = *root;
        assert_int_equal(list_grow(vm, root, LENGTH), LENGTH);
        set(vm, vm.roots[KEPT], 0, *root);
    }
    assert_at_least(vm_stat(vm, ELDER_STAT_ALLOCATED_BYTES), 40 * MIB);
    set(vm, vm.roots[KEPT], 0, 0);
    list_check(vm, vm.roots[KEPT - 1], LENGTH);
    vm_close(vm);
}

static void external_bytes_bring_collections(const char *options)
{
    const struct vm vm = vm_open("heap.max=256M,heap.sizing=fixed,workers.background=0", options);
    vm.roots[0] = new_numbered(vm, 0, WORD, 5);
    collect_fully(vm);
    REQUIRE(elder_finalize(vm.mutator, vm.roots[0]));
    vm.roots[0] = 0;
    /* The owner is old, and the heap itself never comes near to full. */
    size_t declared = 0;
    elder_value owner;
    for (; (owner = elder_next_finalized(vm.mutator)) == 0; declared += MIB) {
        assert_at_most(declared, 4 * GIB);
        elder_add_external(vm.heap, (ptrdiff_t)MIB);
        churn(vm, 2 * KIB);
    }
    assert_int_equal(number_of(owner), 5);
    assert_int_equal(vm_stat(vm, ELDER_STAT_EXTERNAL_BYTES), declared);
    elder_add_external(vm.heap, -(ptrdiff_t)MIB);
    assert_int_equal(vm_stat(vm, ELDER_STAT_EXTERNAL_BYTES), declared - MIB);
    elder_add_external(vm.heap, PTRDIFF_MIN);
    assert_int_equal(vm_stat(vm, ELDER_STAT_EXTERNAL_BYTES), 0);
    vm_close(vm);
}

RUN_TESTS(TEST(grows_with_live_data, EACH_PRESET),
          TEST(works_with_80_percent_live, "{" EACH_COMPRESSOR_PRESET "|" EACH_TRAP "}"),
          TEST(memory_goes_back, "{" EACH_COLLECTOR "|test.mib=300}"),
          TEST(dead_cycles_across_windows_are_reclaimed, EACH_COLLECTOR),
          TEST(external_bytes_bring_collections, EACH_PRESET))
