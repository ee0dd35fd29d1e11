/* Many roots. */
#include "../unit/rig.h"

#include "../support/lists.h"

#include <stdlib.h>

static uint64_t pauses_for_garbage(struct vm vm)
{
    churn(vm, 64 * MIB);
    const uint64_t before = vm_stat(vm, ELDER_STAT_PAUSES);
    churn(vm, 128 * MIB);
    return vm_stat(vm, ELDER_STAT_PAUSES) - before;
}

/* Reading them takes milliseconds on any machine, and a batch of the usual size far less. */
static void their_cost_makes_pauses_fewer(const char *options)
{
    enum {
        ROOTS = 6000000
    };
    const struct vm vm = vm_open("", options);
    const uint64_t without = pauses_for_garbage(vm);
    REQUIRE(elder_push_roots(vm.mutator, ROOTS) != nullptr);
    assert_at_most(pauses_for_garbage(vm), without / 2);
    vm_close(vm);
}

static void ranges_come_and_go_in_any_order(const char *options)
{
    enum {
        RANGES = 200000,
        STRIDE = 7919
    };
    static elder_value roots[RANGES];
    const struct vm vm = vm_open("", options);
    for (size_t i = 0; i < RANGES; i++)
        REQUIRE(elder_add_roots(vm.heap, &roots[i * STRIDE % RANGES], 1));
    for (size_t i = 0; i < RANGES; i++)
        roots[i] = new_numbered(vm, 0, WORD, i);
    for (size_t i = 0; i < RANGES; i += 2)
        elder_remove_roots(vm.heap, &roots[i]);
    assert_int_equal(live_bytes(vm), RANGES * WORD);
    for (size_t i = 1; i < RANGES; i += 2)
        assert_int_equal(number_of(roots[i]), i);
    vm_close(vm);
}

static void of_two_with_one_start_the_newer_goes_first(const char *options)
{
    elder_value roots[3] = {};
    const struct vm vm = vm_open("", options);
    const size_t counts[] = {1, 3, 2};
    for (size_t i = 0; i < COUNT(counts); i++)
        REQUIRE(elder_add_roots(vm.heap, roots, counts[i]));
    for (size_t i = 0; i < COUNT(roots); i++)
        roots[i] = new_object(vm, 0, 0);
    const size_t kept[] = {3, 1, 0};
    for (size_t i = 0; i < COUNT(kept); i++) {
        elder_remove_roots(vm.heap, roots);
        assert_int_equal(live_bytes(vm), kept[i] * WORD);
    }
    vm_close(vm);
}

static void a_young_collection_passes_over_old_pins(const char *options)
{
    enum {
        PINS = 3000,
        STRIDE = 7
    };
    static elder_value pinned[PINS];
    const struct vm vm = rig_open("debug.verify=false", options);
    for (size_t i = 0; i < PINS; i++) {
        if (i == PINS / 2)
            promote_all(vm);
        pinned[i] = new_numbered(vm, 0, i % 500 == 0 ? 40 * KIB : WORD, i);
        REQUIRE(elder_pin(vm.mutator, elder_deref(pinned[i])));
    }
    assert_int_equal(vm.heap->pins.old, PINS / 2);
    for (size_t i = 0; i < PINS; i += STRIDE)
        elder_unpin(vm.mutator, elder_deref(pinned[i]));
    collect_young(vm);
    assert_at_most(vm.heap->root_words, PINS / 2);
    collect_fully(vm);
    churn(vm, MIB);
    collect_young(vm);
    for (size_t i = 0; i < PINS; i++)
        REQUIRE(i % STRIDE == 0 || number_of(pinned[i]) == i);
    vm_close(vm);
}

RUN_TESTS(TEST(a_young_collection_passes_over_old_pins, ""),
          TEST(their_cost_makes_pauses_fewer, EACH_COMPRESSOR_PRESET),
          TEST(ranges_come_and_go_in_any_order, "preset=throughput"),
          TEST(of_two_with_one_start_the_newer_goes_first, ""))
