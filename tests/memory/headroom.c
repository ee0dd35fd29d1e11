/* heap.headroom trades memory for markings. */
#include "records.h"

enum {
    LIVE = 40 << 20
};

struct cost {
    uint64_t markings, bytes;
};

static struct cost cost_of_serving(const char *headroom, const char *options)
{
    const struct vm vm = vm_open(headroom, options);
    table_build(vm, vm.roots, LIVE);
    collect_fully(vm);
    const uint64_t before = vm_stat(vm, ELDER_STAT_MARKS);
    table_serve(vm, vm.roots, 12 * (size_t)LIVE);
    table_check(vm, vm.roots[0]);
    const struct cost cost = {vm_stat(vm, ELDER_STAT_MARKS) - before,
                              vm_stat(vm, ELDER_STAT_PEAK_COMMITTED_BYTES)};
    vm_close(vm);
    return cost;
}

static void more_headroom_marks_less_and_takes_more(const char *options)
{
    const struct cost tight = cost_of_serving("heap.headroom=50%", options);
    const struct cost roomy = cost_of_serving("heap.headroom=400%", options);
    assert_at_least(tight.markings, roomy.markings + 1);
    assert_at_least(roomy.bytes, tight.bytes + LIVE / 2);
}

RUN_TESTS(TEST(more_headroom_marks_less_and_takes_more, EACH_COMPRESSOR_PRESET))
