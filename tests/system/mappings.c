/* A process that runs out of mappings, in each phase of a concurrent compaction. */
#include "moving.h"

#include <elder/observe.h>
#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/resource.h>

static _Atomic enum elder_phase phase;

static void note_phase(void *, const elder_event *event)
{
    phase = event->phase;
}

static struct vm open_in_phase(const char *options, enum elder_phase wanted)
{
    const struct vm vm = vm_open(STEPWISE ",workers.parallel=1", options);
    moving_build(vm);
    REQUIRE(elder_add_observer(vm.heap, note_phase, nullptr));
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    while (phase != wanted)
        churn(vm, KIB);
    return vm;
}

/* The host takes back whatever the library lets go. */
static void the_compaction_ends_and_loses_nothing(const char *options)
{
    const bool moving = options_have(options, "test.phase=moving");
    const struct vm vm = open_in_phase(options, moving ? ELDER_PHASE_MOVING
                                                : options_have(options, "test.phase=planning")
                                                    ? ELDER_PHASE_PLANNING
                                                    : ELDER_PHASE_MARKING);
    const uint64_t compactions = vm_stat(vm, ELDER_STAT_COMPACTIONS);
    for (size_t step = 0; vm_stat(vm, ELDER_STAT_COMPACTIONS) == compactions; step++) {
        take_all_mappings();
        const size_t number = step * 7919 % MOVING_CELLS;
        assert_int_equal(number_of(get(vm, vm.roots[1], number)), number);
        churn(vm, KIB);
    }
    moving_check(vm);
    return_mappings();
    if (options_have(options, "compactor.traps=mprotect"))
        assert_at_least(vm_stat(vm, ELDER_STAT_FALLBACKS), 1);
    moving_build(vm);
    moving_compact(vm);
    vm_close(vm);
}

static pthread_barrier_t together;

static void *check_together(void *first)
{
    const struct vm *const owner = first;
    const struct vm vm = vm_attach(owner->heap);
    memcpy(vm.roots, owner->roots, 2 * WORD);
    pthread_barrier_wait(&together);
    pthread_barrier_wait(&together);
    moving_check(vm);
    elder_detach(vm.mutator);
    return nullptr;
}

static void threads_that_trap_together_all_get_through(const char *options)
{
    struct vm vm = open_in_phase(options, ELDER_PHASE_MOVING);
    pthread_t threads[4];
    pthread_barrier_init(&together, nullptr, COUNT(threads) + 1);
    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start_thread(check_together, &vm);
    pthread_barrier_wait(&together);
    take_all_mappings();
    pthread_barrier_wait(&together);
    for (size_t i = 0; i < COUNT(threads); i++)
        join_thread(vm, threads[i]);
    return_mappings();
    assert_int_equal(live_bytes(vm) / MOVING_CELLS, CELL + WORD);
    vm_close(vm);
}

/* As if other threads took each mapping the moment that it was free. */
static void it_ends_though_no_move_ever_succeeds_again(const char *options)
{
    const struct vm vm = open_in_phase(options, ELDER_PHASE_MOVING);
    const uint64_t compactions = vm_stat(vm, ELDER_STAT_COMPACTIONS);
    take_all_mappings();
    refuse_mremap(ENOMEM);
    moving_check(vm);
    run_until(vm, ELDER_STAT_COMPACTIONS, compactions + 1);
    return_mappings();
    moving_check(vm);
    vm_close(vm);
}

static void a_limit_on_data_rules_out_mprotect(const char *options)
{
    skip_if_emulated("qemu ignores the limit");
    const struct vm vm = vm_open(STEPWISE ",compactor.traps=mprotect", options);
    moving_build(vm);
    REQUIRE(setrlimit(RLIMIT_DATA, &(struct rlimit){(rlim_t)1 << 46, RLIM_INFINITY}) == 0);
    const uint64_t compactions = vm_stat(vm, ELDER_STAT_COMPACTIONS);
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    run_until(vm, ELDER_STAT_COMPACTIONS, compactions + 1);
    moving_check(vm);
    assert_at_least(vm_stat(vm, ELDER_STAT_FALLBACKS), 1);
    assert_int_equal(vm_stat(vm, ELDER_STAT_TRAP_BACK_END), ELDER_TRAPS_NONE);
    vm_close(vm);
}

static void a_heap_that_grows_stays_in_few_mappings(const char *options)
{
    const struct vm vm = vm_open("heap.max=1G", options);
    list_build(vm, &vm.roots[0], 32 * MIB / CELL);
    const size_t mappings = mapping_count();
    list_build(vm, &vm.roots[2], 384 * MIB / CELL);
    await_quiet();
    assert_at_most(mapping_count(), mappings + 12);
    vm_close(vm);
}

RUN_TESTS(TEST(a_heap_that_grows_stays_in_few_mappings, ""),
          TEST(it_ends_though_no_move_ever_succeeds_again, EACH_FLIP),
          TEST(a_limit_on_data_rules_out_mprotect, ""),
          TEST(the_compaction_ends_and_loses_nothing,
               EACH_FLIP ",test.phase={marking|planning|moving}"),
          TEST(threads_that_trap_together_all_get_through, EACH_FLIP))
