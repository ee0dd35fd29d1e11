/* A forked worker neither dirties what it inherited, nor sizes its heap by that. */
#include "footprint.h"
#include "records.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    INHERITED = 150 << 20,
    OWNED = 5 << 20,
    MOST_PRIVATE = 100 << 20,
    ROUNDS = 24
};

static struct vm vm;
static size_t committed_at_fork;

static size_t private_resident_bytes(void)
{
    FILE *const file = fopen("/proc/self/smaps_rollup", "r");
    REQUIRE(file != nullptr);
    size_t bytes = 0;
    for (char line[256]; fgets(line, sizeof line, file) != nullptr;) {
        if (strncmp(line, "Private_Dirty:", strlen("Private_Dirty:")) == 0)
            bytes = strtoull(line + strlen("Private_Dirty:"), nullptr, 10) * KIB;
    }
    fclose(file);
    REQUIRE(bytes > 0);
    return bytes;
}

static size_t private_bytes(void)
{
    if (footprint_is_resident())
        return private_resident_bytes();
    const size_t committed = vm_stat(vm, ELDER_STAT_COMMITTED_BYTES);
    return committed > committed_at_fork ? committed - committed_at_fork : 0;
}

static void work(const char *)
{
    table_build(vm, &vm.roots[1], OWNED);
    size_t most = 0;
    for (size_t round = 0; round < ROUNDS; round++) {
        table_serve(vm, &vm.roots[1], 24 * MIB);
        if (round % 8 == 0)
            table_check(vm, vm.roots[0]);
        const size_t bytes = private_bytes();
        most = bytes > most ? bytes : most;
    }
    table_check(vm, vm.roots[0]);
    table_check(vm, vm.roots[1]);
    assert_footprint(most, MOST_PRIVATE);
    vm_close(vm);
}

static void worker_pays_only_for_its_own(const char *options)
{
    skip_if_emulated("qemu aborts when the child of a process with threads starts one");
    vm = vm_open("", options);
    table_build(vm, vm.roots, INHERITED);
    collect_fully(vm);
    committed_at_fork = vm_stat(vm, ELDER_STAT_COMMITTED_BYTES);
    prepare_to_fork(vm);
    assert_int_equal(status_of_child(work, options), 0);
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

RUN_TESTS(TEST(worker_pays_only_for_its_own, EACH_COMPRESSOR_PRESET))
