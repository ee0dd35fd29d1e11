/* The identity hash is stable, distinct and well mixed, and takes no room in the heap. */
#include "support/vm.h"

#include <stdlib.h>

enum {
    OBJECTS = 20000
};

static int by_value(const void *left, const void *right)
{
    const uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static uint64_t hash_of(struct vm vm, size_t slot)
{
    return elder_hash(vm.mutator, elder_deref(get(vm, vm.roots[0], slot)));
}

static void is_stable_and_well_mixed(const char *options)
{
    static uint64_t hashes[OBJECTS];
    const struct vm vm = vm_open("heap.max=4M", options);
    vm.roots[0] = new_object(vm, OBJECTS, 0);
    const uint64_t array_bytes = live_bytes(vm);
    /* Young addresses come round again, also those of hashed objects that died. */
    for (size_t i = 0; i < OBJECTS; i++) {
        assert_int_not_equal(elder_hash(vm.mutator, elder_deref(new_object(vm, 0, 2 * KIB))), 0);
        const elder_value object = new_object(vm, 0, 0);
        set(vm, vm.roots[0], i, object);
        hashes[i] = hash_of(vm, i);
    }
    assert_int_equal(live_bytes(vm), array_bytes + OBJECTS * WORD);
    for (size_t i = 0; i < OBJECTS; i += 2)
        set(vm, vm.roots[0], i, 0);
    collect_fully(vm);
    for (size_t i = 1; i < OBJECTS; i += 2)
        assert_int_equal(hash_of(vm, i), hashes[i]);

    for (unsigned bit = 0; bit < 64; bit++) {
        size_t ones = 0;
        for (size_t i = 0; i < OBJECTS; i++)
            ones += hashes[i] >> bit & 1;
        assert_in_range(ones, OBJECTS * 47 / 100, OBJECTS * 53 / 100); /* eight deviations */
    }
    qsort(hashes, OBJECTS, sizeof *hashes, by_value);
    for (size_t i = 1; i < OBJECTS; i++)
        assert_int_not_equal(hashes[i], hashes[i - 1]);
    vm_close(vm);
}

RUN_TESTS(TEST(is_stable_and_well_mixed, EACH_COLLECTOR))
