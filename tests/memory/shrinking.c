/* Memory goes back when old data dies, though the program never asks for a full collection. */
#include "footprint.h"
#include "records.h"

enum {
    LIVE = 6 << 20,
    PEAK = 150 << 20
};

static void make_young_garbage(struct vm vm)
{
    churn(vm, 8 * MIB);
}

static void shrinks_during(const char *options, activity *meanwhile)
{
    const struct vm vm = footprint_open(NO_TIMER, options);
    table_build(vm, vm.roots, LIVE);
    leave_old_garbage(vm, PEAK);
    await_footprint(vm, allowance(LIVE), meanwhile);
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

/* Nothing more grows old, so the old generation never runs short of room. */
static void start_up_data_dies(const char *options)
{
    shrinks_during(options, make_young_garbage);
}

static void idle_host_asks_for_cycles(const char *options)
{
    shrinks_during(options, request_cycle);
}

static void serve(struct vm vm)
{
    table_serve(vm, &vm.roots[1], 4 * MIB);
}

/* Every window keeps some survivors, so only compaction frees one. */
static void nine_in_ten_die_scattered(const char *options)
{
    const size_t peak = 200 * MIB, busy = 2 * MIB;
    const struct vm vm = footprint_open(NO_TIMER, options);
    table_build(vm, &vm.roots[1], busy);
    table_build(vm, vm.roots, peak);
    collect_fully(vm);
    table_keep_tenth(vm, vm.roots);
    await_footprint(vm, allowance(peak / 10 + busy), serve);
    table_check(vm, vm.roots[0]);
    table_check(vm, vm.roots[1]);
    vm_close(vm);
}

RUN_TESTS(TEST(start_up_data_dies, EACH_COMPRESSOR_PRESET),
          TEST(idle_host_asks_for_cycles, EACH_COMPRESSOR_PRESET),
          TEST(nine_in_ten_die_scattered, EACH_COMPRESSOR_PRESET))
