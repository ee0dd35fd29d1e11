/* A large object costs its pages, and the pages of dead neighbours serve a larger one. */
#include "footprint.h"
#include "records.h"

/* Each is just above the default threshold for large objects. */
static void cache_of_medium_buffers(const char *options)
{
    enum {
        BUFFERS = 1200,
        LEAST = 33 << 10,
        SPREAD = 14 << 10
    };
    const struct vm vm = footprint_open("", options);
    vm.roots[0] = new_object(vm, BUFFERS, 0);
    for (size_t i = 0; i < 8 * BUFFERS; i++) {
        const size_t index = i < BUFFERS ? i : random_below(BUFFERS);
        const elder_value buffer = record_new(vm, 0, LEAST + random_below(SPREAD), index);
        set(vm, vm.roots[0], index, buffer);
        churn(vm, 24 * KIB);
    }
    table_check(vm, vm.roots[0]);
    assert_footprint(footprint_peak(vm), allowance(BUFFERS * (LEAST + SPREAD / 2)));
    vm_close(vm);
}

/* A blob is a record of about `bytes`. Two in three have slots, which all hold one small record. */
static void put_blob(struct vm vm, const elder_value *table, size_t index, size_t bytes)
{
    const size_t slots = (bytes / WORD - 1) * random_below(3) / 2;
    const elder_value blob = record_new(vm, slots, bytes - slots * WORD, index);
    set(vm, *table, index, blob);
    const elder_value small = record_new(vm, 0, RECORD_BYTES, index);
    elder_fill_slots(vm.mutator, elder_deref(get(vm, *table, index)), 0, slots, small);
}

static void check_blobs(struct vm vm, elder_value table)
{
    table_check(vm, table);
    for (size_t i = 0; i < table_length(table); i++) {
        const elder_value blob = get(vm, table, i);
        const size_t slots = elder_slot_count(elder_deref(blob));
        if (slots > 0)
            record_check(get(vm, blob, 0), i);
        for (size_t slot = 1; slot < slots; slot++)
            REQUIRE(get(vm, blob, slot) == get(vm, blob, 0));
    }
}

/* From 5 KiB to 1 MiB. Each doubling of size is about as likely as the next. */
static size_t mixed_size(void)
{
    const size_t least = 5 * KIB << random_below(8), bytes = least + random_below(least);
    return bytes < MIB ? bytes : MIB;
}

static void mixed_sizes_replace_each_other(const char *options)
{
    enum {
        BLOBS = 120
    };
    size_t sizes[BLOBS] = {}, live = 0, most_live = 0;
    const struct vm vm = footprint_open("", options);
    vm.roots[0] = new_object(vm, BLOBS, 0);
    for (size_t i = 0; i < 12 * BLOBS; i++) {
        const size_t index = i < BLOBS ? i : random_below(BLOBS);
        live -= sizes[index];
        sizes[index] = mixed_size();
        live += sizes[index];
        most_live = live > most_live ? live : most_live;
        put_blob(vm, vm.roots, index, sizes[index]);
    }
    check_blobs(vm, vm.roots[0]);
    assert_footprint(footprint_peak(vm), allowance(most_live));
    vm_close(vm);
}

/* Each phase drops its blobs for ones twice the size, which fit no single freed run. A few small
   blobs stay from each phase, so its memory is never free as a whole. */
static void freed_neighbours_coalesce(const char *options)
{
    enum {
        PHASES = 8,
        PHASE_BYTES = 24 << 20,
        STAYING = 8, /* from each phase */
        SMALLEST = 5 << 10
    };
    const struct vm vm = footprint_open("", options);
    vm.roots[1] = new_object(vm, PHASES * STAYING, 0);
    for (size_t phase = 0, stayed = 0; phase < PHASES; phase++) {
        const size_t least = (size_t)SMALLEST << phase, count = PHASE_BYTES / (least + least / 4);
        vm.roots[0] = new_object(vm, count, 0);
        for (size_t i = 0; i < count; i++) {
            put_blob(vm, vm.roots, i, least + random_below(least / 2));
            if (i * STAYING / count != (i + 1) * STAYING / count)
                put_blob(vm, &vm.roots[1], stayed++, SMALLEST + random_below(SMALLEST));
        }
        check_blobs(vm, vm.roots[0]);
    }
    check_blobs(vm, vm.roots[1]);
    assert_footprint(footprint_peak(vm), allowance(PHASE_BYTES));
    vm_close(vm);
}

#define LOW_THRESHOLD EACH_COMPRESSOR_PRESET ",large.threshold=5K"

RUN_TESTS(TEST(cache_of_medium_buffers, EACH_COMPRESSOR_PRESET),
          TEST(mixed_sizes_replace_each_other, "{" EACH_COMPRESSOR_PRESET "|" LOW_THRESHOLD "}"),
          TEST(freed_neighbours_coalesce,
               "{" EACH_COMPRESSOR_PRESET "|" LOW_THRESHOLD "|" LOW_THRESHOLD ",heap.max=64M}"))
