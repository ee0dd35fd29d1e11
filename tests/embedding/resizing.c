/* Shrinking in place, growing by copy, and alignment. The random graph shrinks beside cycles. */
#include "../support/lists.h"

#include <fcntl.h>
#include <unistd.h>

#define HEAP "heap.max=32M,debug.verify=true"

static elder_object *object_in(struct vm vm)
{
    return elder_deref(vm.roots[0]);
}

/* Slot i holds an object numbered i, and each raw byte is its own offset. */
static void fill(struct vm vm)
{
    for (size_t i = 0; i < elder_slot_count(object_in(vm)); i++)
        set_numbered(vm, &vm.roots[0], i, i);
    unsigned char *const bytes = elder_data(object_in(vm));
    for (size_t i = 0; i < elder_byte_count(object_in(vm)); i++)
        bytes[i] = (unsigned char)i;
}

/* The first `filled` slots and bytes are as `fill` left them, and the rest are zeros. */
static void check(struct vm vm, size_t slots, size_t bytes, size_t filled_slots,
                  size_t filled_bytes)
{
    churn(vm, MIB);
    collect_fully(vm);
    assert_int_equal(elder_slot_count(object_in(vm)), slots);
    assert_int_equal(elder_byte_count(object_in(vm)), bytes);
    for (size_t i = 0; i < slots; i++)
        REQUIRE(i < filled_slots ? number_of(get(vm, vm.roots[0], i)) == i
                                 : get(vm, vm.roots[0], i) == 0);
    const unsigned char *const raw = elder_data(object_in(vm));
    for (size_t i = 0; i < bytes; i++)
        REQUIRE(raw[i] == (i < filled_bytes ? (unsigned char)i : 0));
}

static void shrinking_keeps_the_object_and_frees_the_rest(const char *options)
{
    const struct vm vm = vm_open(HEAP, options);
    const size_t size = options_number(options, "test.size", 0);
    vm.roots[0] = new_object(vm, size, 100 * size);
    fill(vm);
    const uint64_t hash = elder_hash(vm.mutator, object_in(vm));
    REQUIRE(elder_pin(vm.mutator, object_in(vm)));
    /* The second count ends in the bits of a header. */
    const size_t sizes[][2] = {{size, 50 * size}, {size / 2, 14}, {3, 14}, {3, 0}, {0, 0}};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        const size_t slots = sizes[i][0], bytes = sizes[i][1];
        REQUIRE(elder_shrink(vm.mutator, object_in(vm), slots, bytes));
        if (i == 0)
            elder_unpin(vm.mutator, object_in(vm));
        check(vm, slots, bytes, slots, bytes);
        assert_int_equal(elder_hash(vm.mutator, object_in(vm)), hash);
        assert_at_most(live_bytes(vm), (1 + slots) * 4 * WORD + bytes + WORD);
    }
    assert_at_most(vm_stat(vm, ELDER_STAT_USED_BYTES), size * WORD + 256 * KIB);
    vm_close(vm);
}

/* A scan of a dirty card must not skip them as the raw bytes that were there. */
static void slots_are_found_where_bytes_were_lost(const char *options)
{
    enum {
        COUNT = 1000,
        SLOTS = 4
    };
    const struct vm vm = vm_open("heap.max=32M", options);
    vm.roots[0] = new_object(vm, 2 * COUNT, 0);
    for (size_t i = 0; i < COUNT; i++) {
        const elder_value string = elder_ref(elder_alloc_pinned(vm.mutator, 0, 1, 1000));
        set(vm, vm.roots[0], i, string);
        set_numbered(vm, &string, 0, i); /* a dirty card makes the crossing map */
    }
    collect_young(vm);
    for (size_t i = 0; i < COUNT; i++)
        REQUIRE(elder_shrink(vm.mutator, elder_deref(get(vm, vm.roots[0], i)), 1, 520));
    collect_fully(vm);
    for (size_t i = COUNT; i < 2 * COUNT; i++) {
        vm.roots[1] = elder_ref(elder_alloc_pinned(vm.mutator, 0, SLOTS, 0));
        set(vm, vm.roots[0], i, vm.roots[1]);
        set_numbered(vm, &vm.roots[1], SLOTS - 1, i);
    }
    churn(vm, 64 * MIB);
    for (size_t i = COUNT; i < 2 * COUNT; i++)
        REQUIRE(number_of(get(vm, get(vm, vm.roots[0], i), SLOTS - 1)) == i);
    vm_close(vm);
}

static void lost_pages_are_not_left_protected(const char *options)
{
    const struct vm vm = vm_open("heap.max=64M,barrier.scheme=pages", options);
    vm.roots[0] = new_object(vm, 1, 8 * MIB);
    collect_fully(vm);
    REQUIRE(elder_shrink(vm.mutator, object_in(vm), 1, 0));
    collect_young(vm);
    collect_fully(vm);
    const int zeros = open("/dev/zero", O_RDONLY);
    for (size_t i = 1; i < 4; i++) {
        vm.roots[i] = elder_ref(elder_alloc_pinned(vm.mutator, 0, 0, 2 * MIB));
        REQUIRE(vm.roots[i] != 0);
        assert_int_equal(read(zeros, elder_data(elder_deref(vm.roots[i])), 2 * MIB), 2 * MIB);
    }
    vm_close(vm);
}

static void growing_copies_and_adds_zeros(const char *options)
{
    const struct vm vm = vm_open(HEAP ",debug.stress=1", options);
    vm.roots[0] = new_object(vm, 5, 13);
    fill(vm);
    for (size_t size = 5; size < 100000; size *= 20) {
        elder_object *const object = object_in(vm);
        vm.roots[0] = 0;
        vm.roots[0] = elder_ref(elder_grow(vm.mutator, object, size, size + 8));
        REQUIRE(vm.roots[0] != 0);
        assert_int_equal(number_of(get(vm, vm.roots[0], 4)), 4);
        assert_int_equal(get(vm, vm.roots[0], size - 1) == 0, size > 5);
        assert_int_equal(((unsigned char *)elder_data(object_in(vm)))[12], 12);
        assert_int_equal(((unsigned char *)elder_data(object_in(vm)))[size + 7] == 0, size > 5);
    }
    vm_close(vm);
}

static void aligned_bytes_stay_aligned(const char *options)
{
    const struct vm vm = vm_open(HEAP ",large.threshold=1K", options);
    for (size_t slots = 0; slots < 4; slots++) {
        for (size_t bytes = 1; bytes < 3000; bytes += 1 + bytes / 2) {
            vm.roots[0] = elder_ref(elder_alloc_aligned(vm.mutator, 0, slots, bytes));
            REQUIRE(vm.roots[0] != 0 && (uintptr_t)elder_data(object_in(vm)) % 16 == 0);
            fill(vm);
            vm.roots[0] = elder_ref(elder_grow(vm.mutator, object_in(vm), slots + 1, 2 * bytes));
            check(vm, slots + 1, 2 * bytes, slots, bytes);
            assert_int_equal((uintptr_t)elder_data(object_in(vm)) % 16, 0);
        }
    }
    vm_close(vm);
}

static void misuse_changes_nothing(const char *options)
{
    const struct vm vm = vm_open(HEAP, options);
    vm.roots[0] = new_object(vm, 4, 20);
    fill(vm);
    REQUIRE(!elder_shrink(vm.mutator, object_in(vm), 5, 0));
    assert_last_error(ELDER_ERROR_MISUSE, "cannot shrink an object of 4 slots and 20 bytes");
    REQUIRE(!elder_shrink_elements(vm.mutator, object_in(vm), 2, SIZE_MAX, 0));
    REQUIRE(elder_grow(vm.mutator, object_in(vm), 8, 19) == nullptr);
    assert_last_error(ELDER_ERROR_MISUSE, "cannot grow");
    REQUIRE(elder_grow(vm.mutator, object_in(vm), 8, GIB) == nullptr);
    assert_last_error(ELDER_ERROR_MEMORY, "out of memory");
    REQUIRE(!elder_shrink(vm.mutator, elder_ephemeron_new(vm.mutator, 0, vm.roots[0], 0), 0, 0));
    assert_last_error(ELDER_ERROR_MISUSE, "ephemeron");
    REQUIRE(!elder_shrink(vm.mutator, nullptr, 0, 0));
    assert_last_error(ELDER_ERROR_MISUSE, "not in this heap");
    assert_int_equal(elder_root_count(vm.mutator), VM_ROOTS);
    check(vm, 4, 20, 4, 20);
    vm_close(vm);
}

RUN_TESTS(TEST(slots_are_found_where_bytes_were_lost, EACH_BARRIER),
          TEST(lost_pages_are_not_left_protected,
               "{preset=generational,full.by=copying|preset=throughput}"),
          TEST(shrinking_keeps_the_object_and_frees_the_rest,
               EACH_COLLECTOR ",test.size={10|20000}"),
          TEST(growing_copies_and_adds_zeros, EACH_PRESET),
          TEST(aligned_bytes_stay_aligned, EACH_COMPRESSOR_PRESET),
          TEST(misuse_changes_nothing, ""))
