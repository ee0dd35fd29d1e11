/* The finalization queue. */
#include "support/lists.h"

static void dead_object_is_queued_with_all_it_holds(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M,debug.verify=true", options);
    list_build(vm, vm.roots, 500);
    REQUIRE(elder_finalize(vm.mutator, vm.roots[0]));
    REQUIRE(elder_finalize(vm.mutator, vm.roots[0]));
    collect_fully(vm);
    assert_int_equal(elder_next_finalized(vm.mutator), 0);

    vm.roots[0] = 0;
    collect_fully(vm);
    churn(vm, 8 * MIB); /* the VM drains the queue when it likes */
    const elder_value list = elder_next_finalized(vm.mutator);
    list_check(vm, list, 500);
    assert_int_equal(elder_next_finalized(vm.mutator), list);
    assert_int_equal(elder_next_finalized(vm.mutator), 0);
    assert_int_equal(live_bytes(vm), 0);
    vm_close(vm);
}

static void resurrection_is_safe(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M,debug.verify=true", options);
    list_build(vm, vm.roots, 100);
    vm.roots[1] = elder_ref(elder_ephemeron_new(vm.mutator, 0, vm.roots[0], 1));
    for (size_t life = 0; life < 3; life++) {
        REQUIRE(elder_finalize(vm.mutator, vm.roots[0]));
        vm.roots[0] = 0;
        collect_fully(vm);
        vm.roots[0] = elder_next_finalized(vm.mutator);
        churn(vm, 2 * MIB);
        list_check(vm, vm.roots[0], 100);
        assert_int_equal(elder_ephemeron_key(vm.mutator, elder_deref(vm.roots[1])), vm.roots[0]);
    }
    vm.roots[0] = 0;
    collect_fully(vm);
    assert_int_equal(elder_next_finalized(vm.mutator), 0);
    assert_int_equal(elder_ephemeron_key(vm.mutator, elder_deref(vm.roots[1])), 0);
    vm_close(vm);
}

static void dead_cycle_is_queued_whole(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M", options);
    for (size_t i = 0; i < 2; i++) {
        vm.roots[i] = new_numbered(vm, 1, WORD, i + 1);
        REQUIRE(elder_finalize(vm.mutator, vm.roots[i]));
    }
    set(vm, vm.roots[0], 0, vm.roots[1]);
    set(vm, vm.roots[1], 0, vm.roots[0]);
    vm.roots[0] = vm.roots[1] = 0;
    collect_fully(vm);
    const elder_value first = elder_next_finalized(vm.mutator);
    const elder_value second = elder_next_finalized(vm.mutator);
    assert_int_equal(number_of(first) + number_of(second), 3);
    assert_int_equal(get(vm, first, 0), second);
    vm_close(vm);
}

/* Together they outgrow the heap many times. */
static void each_is_queued_once_without_explicit_collections(const char *options)
{
    enum {
        OBJECTS = 60000
    };
    static bool seen[OBJECTS];
    const struct vm vm = vm_open("heap.max=4M", options);
    size_t count = 0;
    for (size_t i = 0; i <= OBJECTS; i++) {
        if (i < OBJECTS) {
            REQUIRE(elder_finalize(vm.mutator, new_numbered(vm, 0, 16 * WORD, i)));
            churn(vm, CELL);
        } else {
            assert_at_least(count, OBJECTS / 2);
            collect_fully(vm);
        }
        for (elder_value dead; (dead = elder_next_finalized(vm.mutator)) != 0; count++) {
            REQUIRE(number_of(dead) <= i && !seen[number_of(dead)]);
            seen[number_of(dead)] = true;
        }
    }
    assert_int_equal(count, OBJECTS);
    vm_close(vm);
}

/* Some are due already, and a cycle may be under way. */
static void all_can_be_finalized_at_exit(const char *options)
{
    enum {
        REGISTERED = 3000
    };
    const struct vm vm = vm_open("heap.max=16M,debug.verify=true", options);
    vm.roots[0] = new_object(vm, REGISTERED, 0);
    for (size_t i = 0; i < REGISTERED; i++) {
        set_numbered(vm, &vm.roots[0], i, i);
        REQUIRE(elder_finalize(vm.mutator, get(vm, vm.roots[0], i)));
    }
    set(vm, vm.roots[0], 0, 0);
    collect_fully(vm);
    elder_fill_slots(vm.mutator, elder_deref(vm.roots[0]), 0, REGISTERED / 2, 0);
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    assert_int_equal(elder_finalize_all(vm.mutator), REGISTERED);
    collect_fully(vm);
    bool seen[REGISTERED] = {false};
    for (size_t i = 0; i < REGISTERED; i++) {
        const uint64_t number = number_of(elder_next_finalized(vm.mutator));
        REQUIRE(!seen[number] && (i >= REGISTERED / 2 || number == REGISTERED - 1 - i));
        seen[number] = true;
    }
    vm.roots[0] = 0;
    assert_int_equal(live_bytes(vm), 0);
    assert_int_equal(elder_finalize_all(vm.mutator), 0);
    vm_close(vm);
}

RUN_TESTS(TEST(all_can_be_finalized_at_exit, EACH_COLLECTOR),
          TEST(dead_object_is_queued_with_all_it_holds, EACH_COLLECTOR),
          TEST(resurrection_is_safe, EACH_COLLECTOR),
          TEST(dead_cycle_is_queued_whole, EACH_COLLECTOR),
          TEST(each_is_queued_once_without_explicit_collections, EACH_COLLECTOR))
