/* A program that is compiled for one barrier scheme. */
#define ELDER_BARRIER ELDER_BARRIER_CARD_BITS

#include "support/vm.h"

/* Here, because elder_heap_new reports the scheme of the file that calls it. */
static elder_heap *compiled_heap(const char *options, elder_error *error)
{
    elder_config *const config = config_of("heap.max=4M,debug.verify=true", options);
    elder_heap *const heap = elder_heap_new(config, nullptr, error);
    elder_config_free(config);
    return heap;
}

static void stores_are_recorded(const char *options)
{
    enum {
        SLOTS = 200
    };
    elder_heap *const heap = compiled_heap(options, nullptr);
    REQUIRE(heap != nullptr);
    const struct vm vm = vm_attach(heap);
    vm.roots[0] = new_object(vm, SLOTS, 0);
    collect_fully(vm);
    for (size_t slot = 0; slot < SLOTS; slot++) {
        const elder_value young = new_numbered(vm, 0, WORD, slot);
        elder_store(vm.mutator, elder_deref(vm.roots[0]), slot, young);
        churn(vm, 40 * KIB);
    }
    assert_at_least(vm_stat(vm, ELDER_STAT_COLLECTIONS), 3);
    for (size_t slot = 0; slot < SLOTS; slot++)
        assert_int_equal(number_of(get(vm, vm.roots[0], slot)), slot);
    vm_close(vm);
}

static void another_scheme_is_refused(const char *options)
{
    elder_error error;
    assert_null(compiled_heap(options, &error));
    assert_contains(error.message, "card-bits");
}

static void no_barrier_suits_only_whole_heap_collectors(const char *options)
{
    elder_config *const config = config_of("heap.max=4M", options);
    elder_heap *const heap =
        elder_heap_new_checked(config, nullptr, ELDER_LAYOUT, ELDER_BARRIER_NONE, nullptr);
    assert_int_equal(heap != nullptr, options_have(options, "preset=semispace-dfs") ||
                                          options_have(options, "preset=semispace-bfs"));
    elder_heap_free(heap);
    elder_config_free(config);
}

RUN_TESTS(TEST(stores_are_recorded, EACH_PRESET ",barrier.scheme=card-bits"),

          TEST(another_scheme_is_refused, "barrier.scheme={frames|cards|card-words|buffer|hash}"),
          TEST(no_barrier_suits_only_whole_heap_collectors, EACH_PRESET))
