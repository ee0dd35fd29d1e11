/* A core dump has the objects, and not the addresses that were only reserved. */
#include "moving.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The bytes of the mappings that a dump would include, and that overlap the range. */
static size_t dumped_bytes(uintptr_t start, uintptr_t end)
{
    FILE *const file = fopen("/proc/self/smaps", "r");
    REQUIRE(file != nullptr);
    size_t total = 0, size = 0;
    for (char line[512]; fgets(line, sizeof line, file) != nullptr;) {
        char *rest;
        const uintptr_t first = strtoull(line, &rest, 16);
        if (*rest == '-') {
            const uintptr_t last = strtoull(rest + 1, nullptr, 16);
            size = first < end && start < last ? last - first : 0;
        }
        if (strncmp(line, "VmFlags:", strlen("VmFlags:")) == 0 && strstr(line, " dd") == nullptr &&
            strstr(line, " nr") != nullptr)
            total += size;
    }
    fclose(file);
    return total;
}

static void assert_dumped(uintptr_t address)
{
    assert_int_not_equal(dumped_bytes(address, address + 1), 0);
}

static void only_what_was_used_is_dumped(const char *options)
{
    skip_if_emulated("qemu does not pass the advice on");
    const size_t before = dumped_bytes(0, UINTPTR_MAX);
    const struct vm vm = vm_open(STEPWISE ",heap.max=4G", options);
    for (size_t round = 0; round < 2; round++) {
        moving_build(vm);
        moving_compact(vm);
        assert_dumped((uintptr_t)vm.roots);
        assert_dumped(vm.roots[1]);
        for (size_t i = 0; i < MOVING_CELLS; i += MOVING_CELLS / 16)
            assert_dumped(get(vm, vm.roots[1], i));
    }
    assert_at_most(dumped_bytes(0, UINTPTR_MAX), before + 128 * MIB);
    vm_close(vm);
}

RUN_TESTS(TEST(only_what_was_used_is_dumped, EACH_FLIP))
