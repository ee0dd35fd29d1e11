/* Many keys that die at once. The pause only gives the verdict, and yet the program sees it all
 * at once. */
#include "framework/runtime/ephemerons.h"

#include "../unit/rig.h"

enum {
    KEYS = 100000,
    /* Roots. */
    KEY_TABLE = 0,
    WEAK_TABLE,
    HAND,
};

static elder_object *weak_at(struct vm vm, size_t index)
{
    return elder_deref(get(vm, vm.roots[WEAK_TABLE], index));
}

static struct vm open_with_keys(const char *options)
{
    const struct vm vm = rig_open("compactor.mode=stop-the-world,debug.verify=false", options);
    const bool shared = options_have(options, "test.keys=one");
    vm.roots[KEY_TABLE] = new_object(vm, KEYS, 0);
    vm.roots[WEAK_TABLE] = new_object(vm, KEYS, 0);
    for (size_t i = 0; i < KEYS; i++) {
        set_numbered(vm, &vm.roots[KEY_TABLE], i, i);
        const elder_value value = new_numbered(vm, 0, WORD, i);
        const elder_value key = get(vm, vm.roots[KEY_TABLE], shared ? 0 : i);
        set(vm, vm.roots[WEAK_TABLE], i, elder_ref(elder_ephemeron_new(vm.mutator, 0, key, value)));
    }
    return vm;
}

static void drop_keys_and_step_until(struct vm vm, enum verdict verdict)
{
    promote_all(vm);
    vm.roots[KEY_TABLE] = 0;
    start_cycle(vm, CYCLE_MARKS);
    while (vm.heap->verdict != verdict) {
        REQUIRE(heap_is_cycling(vm.heap));
        cycle_step(vm.heap, true);
    }
}

static size_t count_uncleared(struct vm vm)
{
    size_t count = 0;
    for (size_t i = 0; i < KEYS; i++)
        count += ((const elder_value *)weak_at(vm, i))[EPHEMERON_KEY] != 0;
    return count;
}

static void ephemerons_read_as_cleared_before_they_are(const char *options)
{
    const struct vm vm = open_with_keys(options);
    drop_keys_and_step_until(vm, VERDICT_DEAD);
    assert_at_least(count_uncleared(vm), KEYS / 2);
    hold_phase(vm);
    vm.roots[HAND] = new_object(vm, 0, 0);
    for (size_t i = 0; i < KEYS; i++) {
        elder_ephemeron_set_value(vm.mutator, weak_at(vm, i), vm.roots[HAND]);
        assert_int_equal(elder_ephemeron_key(vm.mutator, weak_at(vm, i)), 0);
        assert_int_equal(elder_ephemeron_value(vm.mutator, weak_at(vm, i)), 0);
    }
    collect_young(vm);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(count_uncleared(vm), 0);
    vm_close(vm);
}

static size_t count_queued(struct vm vm)
{
    size_t count = 0;
    for (elder_value cell = vm.heap->finalizers.due; cell != 0; cell = get(vm, cell, CELL_NEXT_DUE))
        count++;
    return count;
}

/* A VM that has emptied the queue may rely on no object being finalized until the next pause. */
static void finalizable_objects_can_be_taken_before_they_are_queued(const char *options)
{
    const struct vm vm = open_with_keys(options);
    for (size_t i = 0; i < KEYS; i++)
        REQUIRE(elder_finalize(vm.mutator, get(vm, vm.roots[KEY_TABLE], i)));
    drop_keys_and_step_until(vm, VERDICT_DUE);
    assert_at_most(count_queued(vm), KEYS / 2);
    size_t count = 0;
    for (elder_value object; (object = elder_next_finalized(vm.mutator)) != 0; count++)
        assert_int_equal(elder_ephemeron_key(vm.mutator, weak_at(vm, number_of(object))), object);
    assert_int_equal(count, KEYS);
    step_until(vm, ELDER_PHASE_IDLE);
    assert_int_equal(elder_next_finalized(vm.mutator), 0);
    for (size_t i = 0; i < KEYS; i++)
        assert_int_equal(number_of(elder_ephemeron_value(vm.mutator, weak_at(vm, i))), i);
    vm_close(vm);
}

RUN_TESTS(TEST(ephemerons_read_as_cleared_before_they_are, "test.keys={one|many}"),
          TEST(finalizable_objects_can_be_taken_before_they_are_queued, ""))
