/* What the barriers report, and that finding roots costs in proportion to the stores. */
#include "support/lists.h"

#define COUNTED "heap.max=256M,heap.sizing=fixed,barrier.count=true,large.age=old"

static void counts_stores_and_slow_paths(const char *options)
{
    enum {
        SLOTS = 100
    };
    const struct vm vm = vm_open(COUNTED, options);
    vm.roots[0] = new_object(vm, SLOTS, 0);
    collect_fully(vm);
    vm.roots[1] = new_object(vm, SLOTS, 0);
    for (size_t slot = 0; slot < SLOTS; slot++) {
        set(vm, vm.roots[1], slot, vm.roots[0]); /* young to old */
        set(vm, vm.roots[0], slot, 1);
        set_numbered(vm, vm.roots, slot, slot); /* old to young */
    }
    collect_young(vm);
    const bool counted = !options_have(options, "barrier.count=false");
    assert_int_equal(vm_stat(vm, ELDER_STAT_BARRIER_STORES), counted ? 3 * SLOTS : 0);
    /* A card that is dirty already needs no slow path. */
    assert_in_range(vm_stat(vm, ELDER_STAT_BARRIER_SLOW_PATHS), counted, counted ? SLOTS : 0);
    assert_int_equal(vm_stat(vm, ELDER_STAT_BARRIER_ROOTS_FOUND), SLOTS);
    assert_at_least(vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED), SLOTS);
    assert_at_least(vm_stat(vm, ELDER_STAT_BARRIER_PEAK_BYTES), 1);
    for (size_t slot = 0; slot < SLOTS; slot++)
        assert_int_equal(number_of(get(vm, vm.roots[0], slot)), slot);
    vm_close(vm);
}

static uint64_t words_scanned_by_a_young_collection(struct vm vm)
{
    const uint64_t before = vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED);
    collect_young(vm);
    return vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED) - before;
}

static void scanning_follows_stores_not_the_array(const char *options)
{
    enum {
        STORES = 40,
        MOST_WORDS_PER_STORE = 1024
    };
    const size_t slots = options_number(options, "test.slots", 1000000);
    const struct vm vm = vm_open(COUNTED, options);
    vm.roots[0] = new_object(vm, slots, 0);
    list_build(vm, &vm.roots[1], 2 * MIB / CELL);
    collect_fully(vm);
    /* An older-first generation remembers the list's links from one window to the next. */
    const uint64_t idle = words_scanned_by_a_young_collection(vm);
    assert_at_most(idle,
                   options_have(options, "preset=gof")
                       ? (2 * MIB / vm_stat(vm, ELDER_STAT_WINDOW_BYTES) + 1) * MOST_WORDS_PER_STORE
                       : 0);
    for (size_t i = 0; i < STORES; i++) {
        set_numbered(vm, vm.roots, i * (slots / STORES), i);
        /* Earlier stores stay remembered until their targets are in the oldest generation. */
        assert_in_range(words_scanned_by_a_young_collection(vm), 1,
                        idle + (i + 1) * MOST_WORDS_PER_STORE);
    }
    for (size_t i = 0; i < STORES; i++)
        assert_int_equal(number_of(get(vm, vm.roots[0], i * (slots / STORES))), i);
    vm_close(vm);
}

static void repeated_stores_take_bounded_memory(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    vm.roots[0] = new_object(vm, 2, 0);
    collect_fully(vm);
    vm.roots[1] = new_numbered(vm, 0, WORD, 9);
    for (size_t i = 0; i < 2000000; i++)
        set(vm, vm.roots[0], i % 2, vm.roots[1]);
    vm.roots[1] = 0;
    collect_young(vm);
    assert_at_most(vm_stat(vm, ELDER_STAT_BARRIER_PEAK_BYTES), MIB);
    assert_int_equal(number_of(get(vm, vm.roots[0], 1)), 9);
    vm_close(vm);
}

/* Each card of the array points into many windows, which is the worst case for frames. */
static void tables_stay_under_3_percent(const char *options)
{
    enum {
        SLOTS = 1 << 20,
        TARGETS = 61
    };
    const struct vm vm = vm_open("heap.max=32M,heap.sizing=fixed,large.age=old", options);
    vm.roots[0] = new_object(vm, SLOTS, 0);
    vm.roots[1] = new_object(vm, TARGETS, 0);
    for (size_t i = 0; i < TARGETS; i++) {
        set_numbered(vm, &vm.roots[1], i, i);
        churn(vm, 32 * KIB);
    }
    for (size_t slot = 0; slot < SLOTS; slot++)
        set(vm, vm.roots[0], slot, get(vm, vm.roots[1], slot % TARGETS));
    collect_young(vm);
    assert_in_range(vm_stat(vm, ELDER_STAT_BARRIER_PEAK_BYTES), 1, 32 * MIB * 3 / 100);
    for (size_t slot = 0; slot < SLOTS; slot++)
        REQUIRE(number_of(get(vm, vm.roots[0], slot)) == slot % TARGETS);
    vm_close(vm);
}

RUN_TESTS(TEST(counts_stores_and_slow_paths, EACH_BARRIER ",barrier.count={true|false}"),
          TEST(scanning_follows_stores_not_the_array, EACH_GENERATIONAL_PRESET "," EACH_BARRIER),
          TEST(scanning_follows_stores_not_the_array, "test.slots=10000000"),
          TEST(repeated_stores_take_bounded_memory, EACH_BARRIER),
          TEST(tables_stay_under_3_percent,
               "preset={gof-compressor|older-first|gof},barrier.scheme={frames|cards}"))
