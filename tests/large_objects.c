/* Large objects are never copied, may hold references, and are freed by age. */
#include "support/vm.h"

static constexpr size_t LARGE = 256 * KIB;

static void stay_put_and_hold_references(const char *options)
{
    enum {
        SLOTS = LARGE / WORD,
        STRIDE = 97
    };
    const struct vm vm = vm_open("heap.max=16M", options);
    vm.roots[1] = new_object(vm, SLOTS, 0);
    const elder_value array = vm.roots[0] = new_numbered(vm, SLOTS, WORD + 1, 3);
    vm.roots[1] = 0;
    for (size_t slot = 0; slot < SLOTS; slot += STRIDE) {
        set_numbered(vm, vm.roots, slot, slot);
        churn(vm, 64 * KIB);
    }
    collect_fully(vm);
    assert_int_equal(vm.roots[0], array);
    assert_int_equal(elder_slot_count(elder_deref(array)), SLOTS);
    assert_int_equal(elder_byte_count(elder_deref(array)), WORD + 1);
    for (size_t slot = 0; slot < SLOTS; slot += STRIDE)
        assert_int_equal(number_of(get(vm, array, slot)), slot);
    vm_close(vm);
}

static void young_collection_frees_only_the_young(const char *options)
{
    const struct vm vm = vm_open("heap.max=256M,heap.sizing=fixed", options);
    vm.roots[0] = new_numbered(vm, 1, LARGE, 1);
    new_object(vm, 1, LARGE);
    const uint64_t used = vm_stat(vm, ELDER_STAT_USED_BYTES);
    assert_at_least(used, 2 * LARGE);
    collect_young(vm);
    assert_int_equal(vm_stat(vm, ELDER_STAT_MARKS), 0);
    assert_int_equal(vm_stat(vm, ELDER_STAT_USED_BYTES),
                     options_have(options, "large.age=old") ? used : used / 2);
    assert_int_equal(number_of(vm.roots[0]), 1);
    vm_close(vm);
}

static void threshold_decides_what_moves(const char *options)
{
    const struct vm vm = vm_open("heap.max=64M,heap.window=64K,large.threshold=4K", options);
    const elder_value small = vm.roots[0] = new_object(vm, 0, 4 * KIB - WORD);
    const elder_value large = vm.roots[1] = new_object(vm, 0, 4 * KIB);
    collect_young(vm);
    assert_int_not_equal(vm.roots[0], small);
    assert_int_equal(vm.roots[1], large);
    vm_close(vm);
}

static void holes_do_not_multiply_mappings(const char *options)
{
    enum {
        OBJECTS = 2000
    };
    const struct vm vm = vm_open("heap.max=256M,heap.window=16K,large.threshold=8K", options);
    vm.roots[0] = new_object(vm, OBJECTS, 0);
    collect_fully(vm);
    const size_t before = mapping_count();
    for (size_t i = 0; i < OBJECTS; i++) {
        const elder_value object = new_numbered(vm, i % 3, 9 * KIB, i);
        set(vm, vm.roots[0], i, object);
    }
    for (size_t i = 0; i < OBJECTS; i += 2)
        set(vm, vm.roots[0], i, 0);
    collect_fully(vm);
    collect_fully(vm);
    assert_at_most(mapping_count(), before + OBJECTS / 20);
    for (size_t i = 1; i < OBJECTS; i += 2)
        assert_int_equal(number_of(get(vm, vm.roots[0], i)), i);
    vm_close(vm);
}

RUN_TESTS(TEST(stay_put_and_hold_references, EACH_COLLECTOR ",large.age={young|old}"),
          TEST(young_collection_frees_only_the_young,
               "{" EACH_GENERATIONAL_PRESET ",large.age={young|old}|" EACH_COMPRESSOR_PRESET "}"),
          TEST(threshold_decides_what_moves, EACH_PRESET),
          TEST(holes_do_not_multiply_mappings, EACH_COLLECTOR))
