/* Heaps in one process know nothing of each other. */
#include "support/lists.h"

enum {
    LENGTH = 4000
};

static void one_thread_in_a_heap_of_each_preset(const char *options)
{
    struct vm vms[16];
    size_t count = 0;
    for (; elder_preset_name(count) != nullptr; count++) {
        REQUIRE(count < COUNT(vms));
        elder_config *const config = config_of("heap.max=4M", options);
        REQUIRE(elder_config_set(config, "preset", elder_preset_name(count), nullptr));
        elder_heap *const heap = elder_heap_new(config, nullptr, nullptr);
        elder_config_free(config);
        REQUIRE(heap != nullptr);
        vms[count] = vm_attach(heap);
        list_build(vms[count], vms[count].roots, LENGTH + count);
        elder_blocking_begin(vms[count].mutator);
    }
    assert_int_equal(count, 9);
    elder_value foreign = 0;
    for (size_t i = 0; i < count; i++) {
        const struct vm vm = vms[i];
        elder_blocking_end(vm.mutator);
        assert_int_equal(vm_stat(vm, ELDER_STAT_LIVE_BYTES), 0);
        vm.roots[1] = foreign; /* another heap's address is an immediate */
        churn(vm, 8 * MIB);
        assert_int_equal(live_bytes(vm), (LENGTH + i) * CELL);
        assert_int_equal(vm.roots[1], foreign);
        list_check(vm, vm.roots[0], LENGTH + i);
        foreign = vm.roots[0];
        vm_close(vm);
    }
}

static void *live_in_own_heaps(void *options)
{
    for (size_t round = 0; round < scaled(3); round++) {
        const struct vm vm = vm_open("heap.max=8M", *(const char **)options);
        list_build_fragmented(vm, vm.roots, LENGTH);
        const uint64_t goal = vm_stat(vm, ELDER_STAT_COMPACTIONS) + 1;
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        do {
            churn(vm, 32 * KIB);
            list_check(vm, vm.roots[0], LENGTH);
        } while (vm_stat(vm, ELDER_STAT_COMPACTIONS) < goal);
        elder_collect(vm.mutator, ELDER_COLLECT_START); /* it is freed in mid-cycle */
        vm_close(vm);
    }
    return nullptr;
}

/* This thread never reaches a safepoint, which must hold up only its own heap. */
static void heaps_collect_independently(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M", options);
    pthread_t threads[3];
    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start_thread(live_in_own_heaps, &options);
    for (size_t i = 0; i < COUNT(threads); i++)
        REQUIRE(pthread_join(threads[i], nullptr) == 0);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), 0);
    vm_close(vm);
}

static void freeing_gives_everything_back(const char *options)
{
    if (SANITIZED)
        skip_because("a sanitizer makes mappings of its own");
    live_in_own_heaps(&options);
    const size_t mappings = mapping_count(), descriptors = descriptor_count();
    for (size_t i = 0; i < 3; i++)
        live_in_own_heaps(&options);
    /* The C library keeps the stacks and arenas of a few threads. */
    assert_at_most(mapping_count(), mappings + 8);
    assert_int_equal(descriptor_count(), descriptors);
}

RUN_TESTS(TEST(one_thread_in_a_heap_of_each_preset, ""),
          TEST(heaps_collect_independently,
               "{" EACH_COMPRESSOR_PRESET "|preset=gof|" EACH_TRAP "}"),
          TEST(freeing_gives_everything_back, "{preset=gof|" EACH_TRAP "}"))
