/* Allocating in the holes of the oldest generation, and copying survivors into them. */
#include "support/vm.h"

enum {
    ENTRIES = 14000,
    ROUNDS = 14,
    ENTRY_BYTES = 200,
};

/* Replaces random entries of a table, so that all outlive a nursery and no window dies whole.
   That many dead objects come with each, of that size. */
static struct vm replace_at_random(const char *options, size_t dead, size_t dead_bytes)
{
    const struct vm vm = vm_open("heap.max=6M", options);
    static uint64_t numbers[ENTRIES], hashes[ENTRIES];
    vm.roots[0] = new_object(vm, ENTRIES, 0);
    uint64_t random = test_seed();
    for (uint64_t step = 0; step < ROUNDS * ENTRIES; step++) {
        random = random * 6364136223846793005U + 1442695040888963407U;
        const size_t entry = step < ENTRIES ? step : (random >> 33) % ENTRIES;
        const elder_value object = new_numbered(vm, step % 3, ENTRY_BYTES, numbers[entry] = step);
        set(vm, vm.roots[0], entry, object);
        hashes[entry] = step % 5 == 0 ? elder_hash(vm.mutator, elder_deref(object)) : 0;
        for (size_t i = 0; i < dead; i++)
            (void)new_object(vm, step % 3, dead_bytes);
    }
    for (size_t pass = 0; pass < 2; pass++) {
        for (size_t entry = 0; entry < ENTRIES; entry++) {
            const elder_value object = get(vm, vm.roots[0], entry);
            assert_int_equal(number_of(object), numbers[entry]);
            if (hashes[entry] != 0)
                assert_int_equal(elder_hash(vm.mutator, elder_deref(object)), hashes[entry]);
        }
        collect_fully(vm);
    }
    return vm;
}

static void lasting_objects_go_in_holes(const char *options)
{
    const struct vm vm = replace_at_random(options, 0, 0);
    assert_at_least(vm_stat(vm, ELDER_STAT_PRETENURED_BYTES),
                    vm_stat(vm, ELDER_STAT_ALLOCATED_BYTES) / 4);

    /* Once objects die young again, the nursery takes them back. */
    churn(vm, 300 * MIB);
    const uint64_t marks = vm_stat(vm, ELDER_STAT_MARKS);
    churn(vm, 20 * MIB);
    assert_at_most(vm_stat(vm, ELDER_STAT_MARKS), marks + 1);
    vm_close(vm);
}

static void rare_survivors_are_copied_into_holes(const char *options)
{
    const struct vm vm = replace_at_random(options, 3, ENTRY_BYTES);
    assert_at_least(vm_stat(vm, ELDER_STAT_REFILLED_BYTES), ROUNDS * ENTRIES * ENTRY_BYTES / 4);
    vm_close(vm);
}

/* The dead are of another size, so they stay young while the entries are born old. */
static void only_the_shapes_that_last_are_pretenured(const char *options)
{
    const struct vm vm = replace_at_random(options, 6, ENTRY_BYTES / 2);
    const uint64_t lasting = ROUNDS * ENTRIES * ENTRY_BYTES;
    const uint64_t born_old =
        vm_stat(vm, ELDER_STAT_PRETENURED_BYTES) + vm_stat(vm, ELDER_STAT_IN_PLACE_BYTES);
    assert_in_range(born_old, lasting / 2, 3 * lasting / 2);
    assert_at_most(vm_stat(vm, ELDER_STAT_COPIED_BYTES), lasting / 2);
    vm_close(vm);
}

/* Each record comes with a box that dies much sooner. Side by side, the boxes would leave gaps of
   two words, and only compactions would reclaim them. */
static void size_classes_keep_holes_fillable(const char *options)
{
    enum {
        RECORDS = 150000,
        BOXES = 60000,
        STEPS = 30 * RECORDS,
        SAMPLES = 1000
    };
    const struct vm vm = vm_open("heap.max=16M", options);
    vm.roots[0] = new_object(vm, RECORDS, 0);
    vm.roots[1] = new_object(vm, BOXES, 0);
    size_t adjacent = 0;
    for (uint64_t step = 0; step < STEPS; step++) {
        set_numbered(vm, &vm.roots[1], step % BOXES, step);
        const elder_value record = new_numbered(vm, 2, WORD, step);
        set(vm, vm.roots[0], step % RECORDS, record);
        if (step % (STEPS / SAMPLES) == 1)
            adjacent += record - get(vm, vm.roots[0], (step - 1) % RECORDS) == 4 * WORD;
    }
    assert_at_least(adjacent, SAMPLES / 2);
    for (uint64_t step = STEPS - BOXES; step < STEPS; step++) {
        REQUIRE(number_of(get(vm, vm.roots[0], step % RECORDS)) == step);
        REQUIRE(number_of(get(vm, vm.roots[1], step % BOXES)) == step);
    }
    vm_close(vm);
}

static void otherwise_they_are_compacted(const char *options)
{
    const struct vm vm = replace_at_random(options, 0, 0);
    assert_int_equal(vm_stat(vm, ELDER_STAT_PRETENURED_BYTES), 0);
    assert_int_equal(vm_stat(vm, ELDER_STAT_REFILLED_BYTES), 0);
    assert_at_least(vm_stat(vm, ELDER_STAT_COMPACTIONS), 5);
    vm_close(vm);
}

/* Only the batches that check on the policy's choice have slots to remember. With a pause target
 * or a concurrent marking, the count would depend on the clock. */
static void what_would_all_survive_is_born_old(const char *options)
{
    enum {
        COUNT = 400000
    };
    const struct vm vm = vm_open("heap.max=256M,heap.sizing=fixed,barrier.count=true,pause_target="
                                 "none,mark.concurrent=false",
                                 options);
    vm.roots[0] = new_object(vm, COUNT, 0);
    for (size_t i = 0; i < COUNT; i++) {
        const elder_value object = new_numbered(vm, 0, ENTRY_BYTES, i);
        set(vm, vm.roots[0], i, object);
    }
    assert_at_most(vm_stat(vm, ELDER_STAT_BARRIER_SLOW_PATHS), COUNT / 2);
    collect_fully(vm);
    for (size_t i = 0; i < COUNT; i++)
        REQUIRE(number_of(get(vm, vm.roots[0], i)) == i);
    vm_close(vm);
}

static void the_hosts_young_collections_reclaim_after_a_build_up(const char *options)
{
    const struct vm vm = vm_open("heap.max=256M,heap.sizing=fixed", options);
    while (vm_stat(vm, ELDER_STAT_IN_PLACE_BYTES) < 32 * MIB) {
        const elder_value object = new_object(vm, 1, ENTRY_BYTES);
        set(vm, object, 0, vm.roots[0]);
        vm.roots[0] = object;
    }
    collect_young(vm);
    const uint64_t used = vm_stat(vm, ELDER_STAT_USED_BYTES);
    for (size_t i = 0; i < 100; i++) {
        (void)new_object(vm, 1, ENTRY_BYTES);
        collect_young(vm);
    }
    assert_at_most(vm_stat(vm, ELDER_STAT_USED_BYTES), used + MIB);
    vm_close(vm);
}

RUN_TESTS(TEST(what_would_all_survive_is_born_old, "barrier.scheme={frames|cards}"),
          TEST(the_hosts_young_collections_reclaim_after_a_build_up, ""),
          TEST(lasting_objects_go_in_holes, "{preset=throughput|workers.background=0}"),
          TEST(rare_survivors_are_copied_into_holes, "workers.background=0"),
          TEST(only_the_shapes_that_last_are_pretenured,
               "{preset=throughput|workers.background=0}"),
          TEST(size_classes_keep_holes_fillable, "workers.background=0"),
          TEST(otherwise_they_are_compacted,
               "{pretenure=false|compactor.mode=concurrent|policy=static}"))
