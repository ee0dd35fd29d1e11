/* A growing heap's pages are faulted in ahead of the program, by a background thread. */
#include "footprint.h"

static constexpr size_t GROWTH = 48 * MIB;
static constexpr size_t LEAST_AHEAD = 4 * MIB;

/* Nothing is collected, so no page is free for any other reason but the rest of a huge one. */
static struct vm grow(const char *background, const char *options)
{
    const struct vm vm = vm_open(background, options);
    churn(vm, GROWTH);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), 0);
    return vm;
}

static size_t bytes_ahead(struct vm vm)
{
    return vm_stat(vm, ELDER_STAT_COMMITTED_BYTES) - vm_stat(vm, ELDER_STAT_USED_BYTES);
}

static void free_pages_are_ready(const char *options)
{
    const struct vm unaided = grow("workers.background=0", options);
    assert_at_most(bytes_ahead(unaided), LEAST_AHEAD - 1);
    vm_close(unaided);

    const struct vm vm = grow("workers.background=1", options);
    for (const struct patience patience = patience_begin(); bytes_ahead(vm) < LEAST_AHEAD; nap(vm))
        REQUIRE(patience_lasts(patience));
    vm_close(vm);
}

RUN_TESTS(TEST(free_pages_are_ready, "preset=semispace-dfs,heap.max=256M,heap.sizing=fixed"))
