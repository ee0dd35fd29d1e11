/* Finalizers and identity hashes cost memory in proportion, and hashes count against heap.max. */
#include "footprint.h"
#include "records.h"

enum {
    FINALIZABLE = 2000000
};

/* Returns how many it took off the queue. No object may come twice. */
static size_t drain(struct vm vm)
{
    static unsigned char seen[FINALIZABLE / 8];
    size_t count = 0;
    for (elder_value object; (object = elder_next_finalized(vm.mutator)) != 0; count++) {
        const uint64_t number = number_of(object);
        REQUIRE(number < FINALIZABLE && (seen[number / 8] >> number % 8 & 1) == 0);
        seen[number / 8] |= (unsigned char)(1U << number % 8);
    }
    return count;
}

/* Each object lives for a while in a ring. The queue is drained all the time. */
static void millions_of_finalizable_objects(const char *options)
{
    enum {
        RING = 200000,
        /* A slot, the object, and its registration: a cell and an ephemeron, in the heap. */
        LIVE = RING * (1 + 3 + 5 + 5) * (int)WORD
    };
    const struct vm vm = footprint_open("", options);
    vm.roots[0] = new_object(vm, RING, 0);
    size_t finalized = 0;
    for (size_t i = 0; i < FINALIZABLE; i++) {
        const elder_value object = record_new(vm, 0, 2 * WORD, i);
        set(vm, vm.roots[0], i % RING, object);
        REQUIRE(elder_finalize(vm.mutator, object));
        if (i % 64 == 0)
            finalized += drain(vm);
    }
    const size_t peak = footprint_peak(vm);
    collect_fully(vm);
    assert_int_equal(finalized + drain(vm), FINALIZABLE - RING);
    for (size_t i = FINALIZABLE - RING; i < FINALIZABLE; i++)
        record_check(get(vm, vm.roots[0], i % RING), i);
    assert_footprint(peak, allowance(LIVE));
    vm_close(vm);
}

static uint64_t hash_of(struct vm vm, elder_value object)
{
    const uint64_t hash = elder_hash(vm.mutator, elder_deref(object));
    REQUIRE(hash != 0);
    return hash;
}

/* Each object holds its own hash, and is replaced once. */
static void every_object_is_hashed(const char *options)
{
    enum {
        OBJECTS = 900000,
        LIVE = OBJECTS * 4 * (int)WORD
    };
    const struct vm vm = footprint_open("", options);
    vm.roots[0] = new_object(vm, OBJECTS, 0);
    for (size_t i = 0; i < 2 * OBJECTS; i++) {
        const elder_value object = new_object(vm, 0, 2 * WORD);
        record_fill(elder_deref(object), hash_of(vm, object));
        set(vm, vm.roots[0], i % OBJECTS, object);
    }
    for (size_t i = 0; i < OBJECTS; i++) {
        const elder_value object = get(vm, vm.roots[0], i);
        record_check(object, hash_of(vm, object));
    }
    assert_footprint(footprint_peak(vm), allowance(LIVE));
    vm_close(vm);
}

static uint64_t sum_of_hashes(struct vm vm, elder_value table)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < table_length(table); i++)
        sum += hash_of(vm, get(vm, table, i));
    return sum;
}

/* The objects slide over a dead table, so even hashes made from addresses must be stored. */
static void hashes_count_as_used(const char *options)
{
    const size_t count = 1000000;
    uint64_t used[2];
    for (size_t hashed = 0; hashed < 2; hashed++) {
        const struct vm vm = vm_open("", options);
        table_build(vm, &vm.roots[1], 4 * MIB);
        vm.roots[0] = new_object(vm, count, 0);
        for (size_t i = 0; i < count; i++)
            set_numbered(vm, vm.roots, i, i);
        const uint64_t sum = hashed ? sum_of_hashes(vm, vm.roots[0]) : 0;
        vm.roots[1] = 0;
        collect_fully(vm);
        used[hashed] = vm_stat(vm, ELDER_STAT_USED_BYTES);
        if (hashed)
            assert_int_equal(sum_of_hashes(vm, vm.roots[0]), sum);
        table_check(vm, vm.roots[0]);
        vm_close(vm);
    }
    assert_at_least(used[1], used[0] + count * WORD / 2);
}

/* Adds cells that hold their own hashes, until a cell or a hash is refused. */
static size_t fill_with_hashed_cells(struct vm vm)
{
    for (size_t count = 0;; count++) {
        elder_object *const cell = elder_alloc(vm.mutator, 0, 1, 2 * WORD);
        const uint64_t hash = cell != nullptr ? elder_hash(vm.mutator, cell) : 0;
        if (hash == 0)
            return count;
        record_fill(cell, hash);
        elder_store(vm.mutator, cell, 0, vm.roots[0]);
        vm.roots[0] = elder_ref(cell);
    }
}

static void hashed_heap_stays_within_its_limit(const char *options)
{
    const size_t max = 32 * MIB, slack = 6 * MIB;
    const struct vm vm = footprint_open("heap.max=32M", options);
    size_t count = fill_with_hashed_cells(vm);
    assert_int_equal(elder_last_error()->code, ELDER_ERROR_MEMORY);
    /* A refusal must not come while the cells take only a small part of the heap. */
    assert_at_least(count * 4 * WORD, max / 5);
    for (elder_value cell = vm.roots[0]; cell != 0; cell = get(vm, cell, 0), count--)
        record_check(cell, hash_of(vm, cell));
    assert_int_equal(count, 0);
    assert_at_most(vm_stat(vm, ELDER_STAT_PEAK_COMMITTED_BYTES), max);
    assert_footprint(footprint_peak(vm), max + slack);
    vm_close(vm);
}

RUN_TESTS(TEST(millions_of_finalizable_objects, EACH_COMPRESSOR_PRESET),
          TEST(every_object_is_hashed, EACH_COMPRESSOR_PRESET),
          TEST(hashes_count_as_used, EACH_COMPRESSOR_PRESET),
          TEST(hashed_heap_stays_within_its_limit, EACH_COMPRESSOR_PRESET))
