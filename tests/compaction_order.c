/* The Compressor keeps the objects' order, and leaves no gaps but at the ends of windows. */
#include "graph/choices.h"
#include "support/vm.h"

enum {
    OBJECTS = 40000,
    MOST_WORDS = 24,
    BLOCK = 512
};

static uintptr_t start_of(elder_value object)
{
    return object - elder_slot_count(elder_deref(object)) * WORD;
}

static uintptr_t end_of(elder_value object)
{
    return object + WORD + (elder_byte_count(elder_deref(object)) + WORD - 1) / WORD * WORD;
}

static void assert_packed(struct vm vm, const elder_value *objects)
{
    const size_t window = vm_stat(vm, ELDER_STAT_WINDOW_BYTES);
    uintptr_t end = 0;
    for (size_t i = 0; i < OBJECTS; i++) {
        if (objects[i] == 0)
            continue;
        if (start_of(objects[i]) != end) {
            assert_int_equal(start_of(objects[i]) % window, 0);
            /* The objects whose headers share a block move together. */
            assert_at_most(-end % window, BLOCK + 2 * MOST_WORDS * WORD);
        }
        end = end_of(objects[i]);
    }
}

static void keeps_order_without_gaps(const char *options)
{
    static elder_value objects[OBJECTS];
    struct seeded_choices source = seeded_choices(test_seed(), 0);
    const struct vm vm =
        vm_open("heap.max=256M,heap.sizing=fixed,heap.window=32K,full.by=compactor,"
                "generations.0.size=16M",
                options);
    REQUIRE(elder_add_roots(vm.heap, objects, OBJECTS));
    for (size_t i = 0; i < OBJECTS; i++) {
        const size_t slots = choose_below(&source.choices, MOST_WORDS / 2);
        objects[i] = new_object(vm, slots, choose_below(&source.choices, MOST_WORDS / 2 * WORD));
    }
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), 0);

    for (size_t round = 1; round <= 3; round++) {
        /* Runs of dead and of live objects, long enough to make empty and dense blocks. */
        for (size_t i = 0; i < OBJECTS; i += choose_below(&source.choices, 60)) {
            for (size_t dead = choose_below(&source.choices, 30); dead > 0 && i < OBJECTS; dead--)
                objects[i++] = 0;
        }
        collect_fully(vm);
        assert_int_equal(vm_stat(vm, ELDER_STAT_COMPACTIONS), round);
        assert_int_equal(vm_stat(vm, ELDER_STAT_TRAP_BACK_END) != ELDER_TRAPS_NONE,
                         options_have(options, "compactor.mode=concurrent"));
        assert_packed(vm, objects);
    }
    vm_close(vm);
}

/* Only with the world stopped: the concurrent Compressor moves dense windows too. */
static void dense_prefix_stays(const char *options)
{
    enum {
        KEPT = 20000
    };
    static elder_value objects[OBJECTS], before[OBJECTS];
    const struct vm vm = vm_open("heap.max=64M,heap.window=32K,full.by=compactor", options);
    REQUIRE(elder_add_roots(vm.heap, objects, OBJECTS));
    for (size_t i = 0; i < OBJECTS; i++) {
        objects[i] = new_numbered(vm, 2, WORD, i);
        if (i == KEPT)
            collect_fully(vm);
    }
    collect_fully(vm);
    for (size_t i = 0; i < OBJECTS; i++)
        before[i] = objects[i] = i <= KEPT || i % 2 == 0 ? objects[i] : 0;
    collect_fully(vm);
    size_t moved_early = 0, moved_late = 0;
    for (size_t i = 0; i < OBJECTS; i++)
        *(i <= KEPT ? &moved_early : &moved_late) += objects[i] != before[i];
    assert_at_most(moved_early, 32 * KIB / (4 * WORD)); /* the window that the two parts share */
    assert_at_least(moved_late, (OBJECTS - KEPT) / 4);
    vm_close(vm);
}

#define EACH_COMPRESSOR                                                                            \
    "{compactor.mode=stop-the-world,workers.parallel={1|3}|" EACH_TRAP ",workers.background={0|1}" \
    "}"

RUN_TESTS(TEST(keeps_order_without_gaps, EACH_COMPRESSOR_PRESET "," EACH_COMPRESSOR),
          TEST(keeps_order_without_gaps, "preset={generational|gof}"),
          TEST(dense_prefix_stays, "compactor.mode=stop-the-world,workers.parallel={1|3}"))
