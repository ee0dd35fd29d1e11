/* Weak references and ephemerons. */
#include "support/vm.h"

static elder_value new_ephemeron(struct vm vm, elder_value key, elder_value value)
{
    elder_object *const ephemeron = elder_ephemeron_new(vm.mutator, 9, key, value);
    REQUIRE(ephemeron != nullptr && elder_kind(ephemeron) == 9);
    return elder_ref(ephemeron);
}

static elder_value key_of(struct vm vm, elder_value ephemeron)
{
    return elder_ephemeron_key(vm.mutator, elder_deref(ephemeron));
}

static elder_value value_of(struct vm vm, elder_value ephemeron)
{
    return elder_ephemeron_value(vm.mutator, elder_deref(ephemeron));
}

static void assert_cleared(struct vm vm, elder_value ephemeron)
{
    assert_int_equal(key_of(vm, ephemeron), 0);
    assert_int_equal(value_of(vm, ephemeron), 0);
}

/* With debug.stress, so that elder_ephemeron_new moves its unrooted value. */
static void value_lives_as_long_as_the_key(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M,debug.stress=1,debug.verify=true", options);
    vm.roots[0] = new_numbered(vm, 0, WORD, 1);
    const elder_value value = new_numbered(vm, 1, WORD, 2);
    set(vm, value, 0, vm.roots[0]); /* which must not keep the key alive */
    vm.roots[1] = new_ephemeron(vm, vm.roots[0], value);
    vm.roots[2] = new_ephemeron(vm, 41, 43);
    collect_fully(vm);
    assert_int_equal(key_of(vm, vm.roots[1]), vm.roots[0]);
    assert_int_equal(number_of(value_of(vm, vm.roots[1])), 2);

    vm.roots[0] = 0;
    collect_fully(vm);
    assert_cleared(vm, vm.roots[1]);
    elder_ephemeron_set_value(vm.mutator, elder_deref(vm.roots[1]), vm.roots[2]);
    assert_cleared(vm, vm.roots[1]);
    assert_int_equal(key_of(vm, vm.roots[2]), 41); /* an immediate never dies */
    assert_int_equal(value_of(vm, vm.roots[2]), 43);
    vm_close(vm);
}

static void young_collection_clears_a_young_one(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    vm.roots[0] = new_ephemeron(vm, new_object(vm, 0, 0), 0);
    collect_young(vm);
    assert_cleared(vm, vm.roots[0]);
    vm_close(vm);
}

static void old_one_with_a_young_value(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M,debug.verify=true", options);
    vm.roots[0] = new_object(vm, 0, 0);
    vm.roots[1] = new_ephemeron(vm, vm.roots[0], 0);
    collect_fully(vm);
    for (size_t i = 0; i < 8; i++) {
        const elder_value young = new_numbered(vm, 0, WORD, i);
        elder_ephemeron_set_value(vm.mutator, elder_deref(vm.roots[1]), young);
        collect_young(vm);
        churn(vm, i * 256 * KIB);
        assert_int_equal(number_of(value_of(vm, vm.roots[1])), i);
    }
    vm_close(vm);
}

/* A key is born first, so the ephemeron can overtake it only by being promoted in place. */
static void old_one_with_a_young_key(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M,debug.verify=true", options);
    vm.roots[0] = new_numbered(vm, 0, WORD, 1);
    churn(vm, 2 * vm_stat(vm, ELDER_STAT_WINDOW_BYTES));
    const elder_value value = new_numbered(vm, 0, WORD, 2);
    const elder_value ephemeron = new_ephemeron(vm, vm.roots[0], value);
    REQUIRE(elder_pin(vm.mutator, elder_deref(ephemeron)));
    for (size_t i = 0; i < 8; i++) {
        collect_young(vm);
        churn(vm, MIB);
        assert_int_equal(key_of(vm, ephemeron), vm.roots[0]);
        assert_int_equal(number_of(value_of(vm, ephemeron)), 2);
    }
    vm.roots[0] = 0;
    collect_fully(vm);
    assert_cleared(vm, ephemeron);
    vm_close(vm);
}

/* Each value is the next key. A collector that took a pass for each link would seem to hang. */
static void long_chain(const char *options)
{
    enum {
        LENGTH = 200000
    };
    const bool forward = options_have(options, "test.order=forward");
    const struct vm vm = vm_open("heap.max=64M", options);
    vm.roots[0] = new_object(vm, LENGTH, 0);
    vm.roots[1] = vm.roots[2] = new_numbered(vm, 0, WORD, 0);
    for (size_t i = 0; i < LENGTH; i++) {
        vm.roots[3] = new_numbered(vm, 0, WORD, i + 1);
        const elder_value link = new_ephemeron(vm, vm.roots[2], vm.roots[3]);
        set(vm, vm.roots[0], forward ? i : LENGTH - 1 - i, link);
        vm.roots[2] = vm.roots[3];
    }
    vm.roots[2] = vm.roots[3] = 0;
    collect_fully(vm);
    for (size_t i = 0; i < LENGTH; i++)
        REQUIRE(number_of(value_of(vm, get(vm, vm.roots[0], i))) == (forward ? i + 1 : LENGTH - i));
    vm.roots[1] = 0;
    collect_fully(vm);
    for (size_t i = 0; i < LENGTH; i++)
        assert_cleared(vm, get(vm, vm.roots[0], i));
    vm_close(vm);
}

RUN_TESTS(TEST(value_lives_as_long_as_the_key, EACH_COLLECTOR),
          TEST(young_collection_clears_a_young_one, EACH_PRESET),
          TEST(old_one_with_a_young_value, EACH_COLLECTOR),
          TEST(old_one_with_a_young_key, EACH_COLLECTOR),
          TEST(long_chain,
               "{" EACH_PRESET "|compactor.mode=concurrent},test.order={forward|backward}"))
