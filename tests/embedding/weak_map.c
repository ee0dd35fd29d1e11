/* Weak maps and sets. */
#include "../support/lists.h"

#include <elder/weak_map.h>

enum root {
    MAP,
    KEYS,
    KEY,
};

static elder_object *map_of(struct vm vm)
{
    return elder_deref(vm.roots[MAP]);
}

/* Each value is numbered, and refers to its key. */
static void put_entries(struct vm vm, size_t count)
{
    vm.roots[MAP] = elder_ref(elder_weak_map_new(vm.mutator, 3));
    vm.roots[KEYS] = new_object(vm, count, 0);
    for (size_t i = 0; i < count; i++) {
        set_numbered(vm, &vm.roots[KEYS], i, i);
        const elder_value value = new_numbered(vm, 1, WORD, 2 * i);
        set(vm, value, 0, get(vm, vm.roots[KEYS], i));
        REQUIRE(elder_weak_map_put(vm.mutator, map_of(vm), get(vm, value, 0), value));
    }
}

static void entries_last_as_long_as_their_keys(const char *options)
{
    const struct vm vm = vm_open("heap.max=32M", options);
    const size_t count = options_set(options, "debug.stress") ? 60 : 30000;
    put_entries(vm, count);
    for (size_t i = 0; i < count; i += 2)
        set(vm, vm.roots[KEYS], i, 0);
    collect_fully(vm);
    assert_int_equal(elder_weak_map_count(vm.mutator, map_of(vm)), count / 2);
    for (size_t i = 1; i < count; i += 2) {
        elder_value value;
        REQUIRE(elder_weak_map_get(vm.mutator, map_of(vm), get(vm, vm.roots[KEYS], i), &value));
        REQUIRE(number_of(value) == 2 * i);
    }
    size_t seen = 0;
    for (elder_weak_entry entry = {}; elder_weak_map_next(vm.mutator, map_of(vm), &entry); seen++) {
        REQUIRE(number_of(entry.value) == 2 * number_of(entry.key));
        REQUIRE(elder_weak_map_remove(vm.mutator, map_of(vm), entry.key));
        REQUIRE(!elder_weak_map_get(vm.mutator, map_of(vm), entry.key, nullptr));
        new_object(vm, 0, 100);
    }
    assert_int_equal(seen, count / 2);
    assert_int_equal(elder_weak_map_count(vm.mutator, map_of(vm)), 0);
    vm.roots[MAP] = vm.roots[KEYS] = 0;
    assert_int_equal(live_bytes(vm), 0);
    vm_close(vm);
}

static void dead_entries_make_way(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M", options);
    vm.roots[MAP] = elder_ref(elder_weak_set_new(vm.mutator, 3));
    vm.roots[KEY] = new_object(vm, 0, 0);
    REQUIRE(elder_weak_set_add(vm.mutator, map_of(vm), vm.roots[KEY]));
    for (size_t i = 0; i < 300000; i++) {
        const elder_value key = new_object(vm, 0, 100);
        REQUIRE(elder_weak_set_add(vm.mutator, map_of(vm), key));
    }
    REQUIRE(elder_weak_set_has(vm.mutator, map_of(vm), vm.roots[KEY]));
    vm_close(vm);
}

static void keys_are_identities(const char *options)
{
    const elder_embedder embedder = {.size = sizeof embedder,
                                     .encoding = {.reference_mask = 5,
                                                  .address_mask = ~(elder_value)7,
                                                  .header_mask = 7,
                                                  .header_tag = 6}};
    const struct vm vm = vm_open_for("heap.max=8M", options, &embedder);
    vm.roots[MAP] = elder_ref(elder_weak_map_new(vm.mutator, 3));
    vm.roots[KEY] = new_object(vm, 0, 0);
    REQUIRE(elder_weak_map_put(vm.mutator, map_of(vm), vm.roots[KEY], 1));
    REQUIRE(elder_weak_map_put(vm.mutator, map_of(vm), vm.roots[KEY] | 2, 3));
    REQUIRE(elder_weak_map_put(vm.mutator, map_of(vm), 41, 5));
    collect_fully(vm);
    elder_value value;
    REQUIRE(elder_weak_map_get(vm.mutator, map_of(vm), vm.roots[KEY], &value) && value == 3);
    REQUIRE(elder_weak_map_get(vm.mutator, map_of(vm), 41, &value) && value == 5);
    REQUIRE(!elder_weak_map_get(vm.mutator, map_of(vm), 43, &value) && value == 0);
    assert_int_equal(elder_weak_map_count(vm.mutator, map_of(vm)), 2);
    vm_close(vm);
}

static void failure_changes_nothing(const char *options)
{
    const struct vm vm = vm_open("heap.max=2M", options);
    vm.roots[MAP] = elder_ref(elder_weak_map_new(vm.mutator, 3));
    REQUIRE(!elder_weak_map_put(vm.mutator, map_of(vm), 0, 1));
    assert_last_error(ELDER_ERROR_MISUSE, "cannot be 0");
    REQUIRE(!elder_weak_map_put(vm.mutator, elder_deref(new_object(vm, 1, 16)), 1, 1));
    assert_last_error(ELDER_ERROR_MISUSE, "this heap has none");
    size_t count = 0;
    while (elder_weak_map_put(vm.mutator, map_of(vm), 2 * count + 1, 1))
        count++;
    assert_last_error(ELDER_ERROR_MEMORY, "out of memory");
    assert_int_equal(elder_weak_map_count(vm.mutator, map_of(vm)), count);
    assert_int_equal(elder_root_count(vm.mutator), VM_ROOTS);
    vm_close(vm);
}

RUN_TESTS(TEST(entries_last_as_long_as_their_keys,
               "{" EACH_COLLECTOR "|debug.stress=1,debug.verify=true}"),
          TEST(dead_entries_make_way, EACH_COLLECTOR), TEST(keys_are_identities, ""),
          TEST(failure_changes_nothing, EACH_COMPRESSOR_PRESET))
