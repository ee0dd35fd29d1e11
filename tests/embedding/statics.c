/* Objects in static memory, and elder_contains. */
#include "../support/lists.h"

enum {
    KIND = 9,
    SLOTS = 40
};

static elder_value words[ELDER_WORDS(SLOTS, 12)] = {[SLOTS + 1] = 77};

static void it_is_an_object_whose_slots_are_roots(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M,debug.verify=true", options);
    elder_object *const object = elder_add_static(vm.heap, words, COUNT(words), KIND, SLOTS, 12);
    REQUIRE(object != nullptr && elder_kind(object) == KIND && elder_slot_count(object) == SLOTS);
    REQUIRE(elder_byte_count(object) == 12 && number_of(elder_ref(object)) == 77);
    const uint64_t hash = elder_hash(vm.mutator, object);
    REQUIRE(hash != 0 && elder_pin(vm.mutator, object));

    vm.roots[0] = new_object(vm, 1, 0);
    set(vm, vm.roots[0], 0, elder_ref(object));
    REQUIRE(elder_contains(vm.heap, elder_deref(vm.roots[0])) && !elder_contains(vm.heap, object));
    for (size_t round = 0; round < 20; round++) {
        elder_collect(vm.mutator, round % 5 == 0 ? ELDER_COLLECT_START : ELDER_COLLECT_YOUNG);
        elder_fill_slots(vm.mutator, object, 1, SLOTS - 1, new_numbered(vm, 0, WORD, round));
        elder_store(vm.mutator, object, 0, new_numbered(vm, 0, WORD, round + 1));
        churn(vm, MIB);
        assert_int_equal(number_of(elder_load(vm.mutator, object, 0)), round + 1);
        assert_int_equal(number_of(elder_load(vm.mutator, object, SLOTS - 1)), round);
    }
    assert_int_equal(get(vm, vm.roots[0], 0), elder_ref(object));
    assert_int_equal(elder_hash(vm.mutator, object), hash);
    assert_int_equal(live_bytes(vm), 6 * WORD);
    elder_remove_static(vm.heap, object);
    assert_int_equal(live_bytes(vm), 2 * WORD);
    assert_int_equal(elder_hash(vm.mutator, object), 0);
    vm_close(vm);
}

static void misuse_is_refused(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M", options);
    REQUIRE(elder_add_static(vm.heap, words, COUNT(words), KIND, SLOTS, 17) == nullptr);
    assert_last_error(ELDER_ERROR_MISUSE, "ELDER_WORDS");
    REQUIRE(elder_add_static(vm.heap, words, COUNT(words), 256, 0, 0) == nullptr);
    REQUIRE(elder_add_static(vm.heap, (elder_value *)new_object(vm, 0, 8), 1, 0, 0, 0) == nullptr);
    REQUIRE(elder_add_static(vm.heap, words, COUNT(words), KIND, 1, 0) != nullptr);
    REQUIRE(elder_add_static(vm.heap, words, COUNT(words), KIND, 1, 0) == nullptr);
    assert_last_error(ELDER_ERROR_MISUSE, "already");
    elder_remove_static(vm.heap, (elder_object *)words);
    assert_last_error(ELDER_ERROR_MISUSE, "no static object");
    vm_close(vm);
}

RUN_TESTS(TEST(it_is_an_object_whose_slots_are_roots,
               "{" EACH_COLLECTOR "|" EACH_BARRIER "|barrier.scheme=pages|barrier.count=true}"),
          TEST(misuse_is_refused, ""))
