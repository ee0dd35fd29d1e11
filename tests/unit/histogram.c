/* The pause histogram, fed with pauses of known lengths. */
#include "rig.h"

static void each_pause_falls_in_the_bucket_that_claims_it(const char *options)
{
    const struct vm vm = rig_open("", options);
    elder_pause_bucket bucket;
    uint64_t end = 0;
    size_t index = 0;
    for (; elder_pause_histogram(vm.heap, index, &bucket); index++) {
        assert_int_equal(bucket.from_ns, end);
        assert_in_range(bucket.below_ns - bucket.from_ns, 1, max_size(bucket.from_ns / 8, 1));
        assert_int_equal(bucket.pauses, 0);
        stat_pause(&vm.heap->statistics, bucket.from_ns);
        stat_pause(&vm.heap->statistics, bucket.below_ns - 1);
        assert_true(elder_pause_histogram(vm.heap, index, &bucket));
        assert_int_equal(bucket.pauses, 2);
        end = bucket.below_ns;
    }
    assert_at_least(end, 3600 * (uint64_t)1000000000);
    stat_pause(&vm.heap->statistics, UINT64_MAX / 2);
    assert_true(elder_pause_histogram(vm.heap, index - 1, &bucket));
    assert_int_equal(bucket.pauses, 3);
    vm_close(vm);
}

static void percentiles_are_at_most_an_eighth_too_high(const char *options)
{
    const struct vm vm = rig_open("", options);
    assert_int_equal(elder_pause_percentile(vm.heap, 50), 0);
    for (uint64_t i = 1; i <= 100; i++)
        stat_pause(&vm.heap->statistics, i * i * 1000);
    for (uint64_t percent = 1; percent < 100; percent++) {
        const uint64_t exact = percent * percent * 1000;
        assert_in_range(elder_pause_percentile(vm.heap, (double)percent), exact, exact + exact / 8);
    }
    assert_in_range(elder_pause_percentile(vm.heap, 0), 1000, 1125);
    assert_int_equal(elder_pause_percentile(vm.heap, 100), 100 * 100 * 1000);
    vm_close(vm);
}

RUN_TESTS(TEST(each_pause_falls_in_the_bucket_that_claims_it, ""),
          TEST(percentiles_are_at_most_an_eighth_too_high, ""))
