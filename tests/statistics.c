/* Statistics, by number and by name, and the pause histogram. */
#include "support/lists.h"

static void count_what_happened(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M,heap.window=32K", options);
    assert_int_equal(vm_stat(vm, ELDER_STAT_MAX_BYTES), 8 * MIB);
    assert_int_equal(vm_stat(vm, ELDER_STAT_WINDOW_BYTES), 32 * KIB);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), 0);
    assert_int_equal(vm_stat(vm, ELDER_STAT_WORKERS), 0);
    list_build(vm, vm.roots, 100);
    collect_young(vm);
    assert_at_least(vm_stat(vm, ELDER_STAT_COLLECTIONS), 1);
    assert_int_equal(vm_stat(vm, ELDER_STAT_ALLOCATED_BYTES), 100 * CELL);
    assert_at_least(vm_stat(vm, ELDER_STAT_COPIED_BYTES), 100 * CELL);
    assert_at_least(vm_stat(vm, ELDER_STAT_COPY_NS), 1);

    churn(vm, 16 * MIB);
    const uint64_t full = vm_stat(vm, ELDER_STAT_FULL_COLLECTIONS);
    assert_int_equal(live_bytes(vm), 100 * CELL);
    /* A cycle that was under way may have ended in one too. */
    assert_in_range(vm_stat(vm, ELDER_STAT_FULL_COLLECTIONS), full + 1, full + 2);
    assert_int_equal(vm_stat(vm, ELDER_STAT_ALLOCATED_BYTES), 100 * CELL + 16 * MIB);
    assert_in_range(vm_stat(vm, ELDER_STAT_USED_BYTES), 100 * CELL, 64 * KIB);
    assert_in_range(vm_stat(vm, ELDER_STAT_COMMITTED_BYTES), vm_stat(vm, ELDER_STAT_USED_BYTES),
                    vm_stat(vm, ELDER_STAT_PEAK_COMMITTED_BYTES));

    const uint64_t compactions = vm_stat(vm, ELDER_STAT_COMPACTIONS);
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    run_until(vm, ELDER_STAT_COMPACTIONS, compactions + 1);
    assert_at_least(vm_stat(vm, ELDER_STAT_MARKS), 1);
    list_check(vm, vm.roots[0], 100);
    vm_close(vm);
}

static void have_names(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M", options);
    churn(vm, 16 * MIB);
    assert_string_equal(elder_stat_name(ELDER_STAT_COLLECTIONS), "collections");
    enum elder_statistic statistic = ELDER_STAT_COLLECTIONS;
    uint64_t value = 0;
    for (const char *name; (name = elder_stat_name(statistic)) != nullptr; statistic++) {
        assert_true(elder_stat_by_name(vm.heap, name, &value));
        assert_int_equal(value, vm_stat(vm, statistic));
        for (enum elder_statistic other = ELDER_STAT_COLLECTIONS; other < statistic; other++)
            assert_string_not_equal(elder_stat_name(other), name);
    }
    assert_at_least(statistic, ELDER_STAT_VERIFY_FAILURES + 1);
    assert_int_equal(vm_stat(vm, statistic), 0);
    assert_false(elder_stat_by_name(vm.heap, "no such statistic", &value));
    vm_close(vm);
}

static void histogram_holds_every_pause(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M,workers.background=0", options);
    assert_int_equal(elder_pause_percentile(vm.heap, 50), 0);
    list_build(vm, vm.roots, 10000);
    for (size_t i = 0; i < 50; i++)
        collect_young(vm);
    collect_fully(vm);

    const uint64_t longest = vm_stat(vm, ELDER_STAT_MAX_PAUSE_NS);
    const uint64_t all = vm_stat(vm, ELDER_STAT_PAUSES);
    const uint64_t median = elder_pause_percentile(vm.heap, 50);
    uint64_t pauses = 0, least_ns = 0, most_ns = 0, edge = 0, below = 0, up_to = 0;
    elder_pause_bucket bucket, last_used = {};
    for (size_t i = 0; elder_pause_histogram(vm.heap, i, &bucket); i++) {
        assert_int_equal(bucket.from_ns, edge);
        assert_in_range(bucket.below_ns - edge, 1, edge / 8 + 1);
        edge = bucket.below_ns;
        pauses += bucket.pauses;
        least_ns += bucket.pauses * bucket.from_ns;
        most_ns += bucket.pauses * bucket.below_ns;
        below += bucket.below_ns < median ? bucket.pauses : 0;
        up_to += bucket.from_ns <= median ? bucket.pauses : 0;
        last_used = bucket.pauses != 0 ? bucket : last_used;
    }
    assert_at_least(all, 51);
    assert_int_equal(pauses, all);
    assert_in_range(vm_stat(vm, ELDER_STAT_PAUSE_NS), least_ns, most_ns);
    assert_in_range(longest, last_used.from_ns, last_used.below_ns - 1);
    assert_in_range(all, 2 * below, 2 * up_to);
    assert_in_range(elder_pause_percentile(vm.heap, 100), longest, longest + longest / 8);
    vm_close(vm);
}

RUN_TESTS(TEST(count_what_happened, EACH_COLLECTOR), TEST(have_names, "preset=throughput"),
          TEST(histogram_holds_every_pause, EACH_PRESET))
