/* A pin costs the memory of its object, and not that of a window. */
#include "footprint.h"
#include "records.h"

#define WITH_AND_WITHOUT_LIMIT                                                                     \
    "{" EACH_COMPRESSOR_PRESET "|" EACH_COMPRESSOR_PRESET ",heap.max=64M}"

/* Each connection waits on a pinned buffer of 2 to 6 KiB. Reads end in a random order. */
static void pinned_read_buffers(const char *options)
{
    enum {
        CONNECTIONS = 3400,
        READS = 2 * CONNECTIONS
    };
    static elder_object *buffers[CONNECTIONS];
    const struct vm vm = footprint_open("", options);
    for (size_t read = 0; read < READS; read++) {
        const size_t i = read < CONNECTIONS ? read : random_below(CONNECTIONS);
        if (buffers[i] != nullptr) {
            record_check(elder_ref(buffers[i]), i);
            elder_unpin(vm.mutator, buffers[i]);
        }
        buffers[i] = elder_deref(record_new(vm, 0, (2 + i % 5) * KIB, i));
        REQUIRE(elder_pin(vm.mutator, buffers[i]));
        churn(vm, random_below(384 * KIB));
    }
    for (size_t i = 0; i < CONNECTIONS; i++)
        record_check(elder_ref(buffers[i]), i);
    assert_footprint(footprint_peak(vm), allowance(CONNECTIONS * 4 * KIB));
    vm_close(vm);
}

/* One string in a hundred is kept, until another takes its place. */
static void short_pinned_strings(const char *options)
{
    enum {
        KEPT = 20000,
        ODDS = 100,
        SIZES = 24,
        MEAN_BYTES = (SIZES / 2 + 3) * (int)WORD
    };
    static elder_value addresses[KEPT];
    const struct vm vm = footprint_open("", options);
    vm.roots[0] = new_object(vm, KEPT, 0);
    for (size_t i = 0; i < 3 * KEPT / 2 * ODDS; i++) {
        elder_object *const string =
            elder_alloc_pinned(vm.mutator, 0, 0, WORD + random_below(SIZES * WORD));
        if (string == nullptr)
            FAIL("%s", elder_last_error()->message);
        const size_t index = i / ODDS < KEPT ? i / ODDS : random_below(KEPT);
        record_fill(string, index);
        if (i % ODDS == 0) {
            addresses[index] = elder_ref(string);
            set(vm, vm.roots[0], index, addresses[index]);
        }
    }
    table_check(vm, vm.roots[0]);
    for (size_t i = 0; i < KEPT; i++)
        assert_int_equal(get(vm, vm.roots[0], i), addresses[i]);
    assert_footprint(footprint_peak(vm), allowance(KEPT * MEAN_BYTES));
    vm_close(vm);
}

/* Nine tenths of the old generation die, and a survivor in each window is pinned. */
static void pins_in_each_old_window(const char *options)
{
    enum {
        PEAK = 160 << 20,
        MOST_PINS = 16384
    };
    static elder_value pins[MOST_PINS];
    const struct vm vm = footprint_open(NO_TIMER, options);
    table_build(vm, vm.roots, PEAK);
    collect_fully(vm);
    const size_t stride = vm_stat(vm, ELDER_STAT_WINDOW_BYTES) / ENTRY_BYTES / 10;
    const size_t count = table_length(vm.roots[0]) / 10 / stride;
    REQUIRE(count > 0 && count <= MOST_PINS);
    for (size_t i = 0; i < count; i++) {
        pins[i] = get(vm, vm.roots[0], 10 * i * stride);
        REQUIRE(elder_pin(vm.mutator, elder_deref(pins[i])));
    }
    table_keep_tenth(vm, vm.roots);
    if (options_have(options, "test.collect=full")) {
        collect_fully(vm);
        assert_footprint(footprint_now(vm), allowance(PEAK / 10));
    } else {
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        await_footprint(vm, allowance(PEAK / 10), nap);
    }
    for (size_t i = 0; i < count; i++)
        assert_int_equal(get(vm, vm.roots[0], i * stride), pins[i]);
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

static void gaps_give_way_to_a_large_object(const char *options)
{
    enum {
        STRING = 1000,
        STRINGS = 22000,
        ODDS = 64
    };
    const struct vm vm = vm_open("heap.max=32M", options);
    vm.roots[0] = new_object(vm, STRINGS, 0);
    for (size_t i = 0; i < STRINGS; i++) {
        elder_object *const string = elder_alloc_pinned(vm.mutator, 0, 0, STRING);
        REQUIRE(string != nullptr);
        record_fill(string, i);
        set(vm, vm.roots[0], i, elder_ref(string));
    }
    for (size_t i = 0; i < STRINGS; i++) {
        if (i % ODDS != 0)
            set(vm, vm.roots[0], i, 0);
    }
    assert_non_null(elder_alloc(vm.mutator, 0, 0, 20 * MIB));
    for (size_t i = 0; i < STRINGS; i += ODDS)
        record_check(get(vm, vm.roots[0], i), i);
    vm_close(vm);
}

RUN_TESTS(TEST(gaps_give_way_to_a_large_object, EACH_COMPRESSOR_PRESET),
          TEST(pinned_read_buffers, WITH_AND_WITHOUT_LIMIT),
          TEST(short_pinned_strings, WITH_AND_WITHOUT_LIMIT),
          TEST(pins_in_each_old_window, EACH_COMPRESSOR_PRESET ",test.collect={full|start}"))
