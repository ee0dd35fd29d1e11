/* Lisp 2, Jonkers and Two-Finger: in the random graph, and in what sets each apart. */
#include "../graph/play.h"
#include "../support/vm.h"

#define EACH_SLIDING "compactor.algorithm={lisp2|jonkers}"
#define EACH_RIVAL "compactor.algorithm={lisp2|jonkers|two-finger}"
#define ONE_SPACE "heap.max=64M,heap.sizing=fixed,heap.window=32K,generations.0.size=16M"
#define VERIFIED "debug.verify=true,test.operations=20000"

enum {
    OBJECTS = 20000,
    WINDOW = 32 << 10,
};

static elder_value objects[OBJECTS];

static const char *lacks_compactions(const struct model *model, const char *)
{
    return model_stat(model, ELDER_STAT_COMPACTIONS) < 3 ? "enough compactions" : nullptr;
}

static void compacts_the_graph(const char *options)
{
    struct model *const model = play_graph(options, lacks_compactions);
    assert_int_equal(model_stat(model, ELDER_STAT_TRAPS), 0);
    model_free(model);
}

static struct vm open_with_objects(const char *options)
{
    const struct vm vm = vm_open(ONE_SPACE, options);
    REQUIRE(elder_add_roots(vm.heap, objects, OBJECTS));
    return vm;
}

/* Every size from one word up, so that blocks are full of headers and windows end anywhere. */
static void slides_in_order_without_gaps(const char *options)
{
    const struct vm vm = open_with_objects(options);
    for (size_t i = 0; i < OBJECTS; i++)
        objects[i] = new_object(vm, i / 200 % 9, 0);
    for (size_t i = 0; i < OBJECTS; i += 3)
        objects[i] = 0;
    collect_fully(vm);
    uintptr_t end = 0;
    for (size_t i = 0; i < OBJECTS; i++) {
        if (objects[i] == 0)
            continue;
        const size_t slots = elder_slot_count(elder_deref(objects[i]));
        assert_int_equal(slots, i / 200 % 9);
        if (objects[i] - slots * WORD != end) {
            assert_int_equal((objects[i] - slots * WORD) % WINDOW, 0);
            assert_at_most(-end % WINDOW, slots * WORD);
        }
        end = objects[i] + WORD;
    }
    vm_close(vm);
}

/* The gaps are all too small for the big objects, which every window has. */
static void frees_what_mixed_sizes_leave(const char *options)
{
    const struct vm vm = open_with_objects(options);
    for (size_t i = 0; i < OBJECTS; i++) {
        objects[i] = new_numbered(vm, 1, i % 100 == 0 ? 800 : WORD, i);
        (void)new_object(vm, 8, 0);
    }
    const uint64_t live = live_bytes(vm);
    assert_at_most(vm_stat(vm, ELDER_STAT_USED_BYTES), live + live / 8 + WINDOW);
    for (size_t i = 0; i < OBJECTS; i++)
        assert_int_equal(number_of(objects[i]), i);
    vm_close(vm);
}

static void two_fingers_move_only_what_lies_above_the_mark(const char *options)
{
    static elder_value before[OBJECTS];
    const struct vm vm = open_with_objects(options);
    for (size_t i = 0; i < OBJECTS; i++) {
        before[i] = objects[i] = new_numbered(vm, 2, WORD, i);
        (void)new_object(vm, 3, 0);
    }
    collect_fully(vm);
    for (size_t i = 0; i < OBJECTS / 2; i++)
        assert_int_equal(objects[i], before[i]);
    for (size_t i = OBJECTS / 2 + WINDOW / (4 * WORD); i < OBJECTS; i++)
        assert_int_not_equal(objects[i], before[i]);
    vm_close(vm);
}

/* As a VM whose roots are not plain words must. */
static void scan_through_a_temporary(void *, elder_visitor *visitor)
{
    for (size_t i = 0; i < OBJECTS; i++) {
        elder_value root = objects[i];
        elder_visit_roots(visitor, &root, 1);
        objects[i] = root;
    }
}

static void roots_may_be_temporaries(const char *options)
{
    const struct vm vm = vm_open(ONE_SPACE, options);
    elder_set_root_scanner(vm.mutator, scan_through_a_temporary, nullptr);
    for (size_t i = 0; i < OBJECTS; i++) {
        (void)new_object(vm, 4, 0);
        objects[i] = new_numbered(vm, 3, WORD, i);
    }
    /* A reference backward, one to itself, and one forward. */
    for (size_t i = 1; i + 1 < OBJECTS; i++) {
        for (size_t slot = 0; slot < 3; slot++)
            set(vm, objects[i], slot, objects[i - 1 + slot]);
    }
    const elder_value last = objects[OBJECTS - 1];
    collect_fully(vm);
    assert_int_not_equal(objects[OBJECTS - 1], last);
    for (size_t i = 1; i + 1 < OBJECTS; i++) {
        assert_int_equal(number_of(objects[i]), i);
        for (size_t slot = 0; slot < 3; slot++)
            assert_int_equal(get(vm, objects[i], slot), objects[i - 1 + slot]);
    }
    vm_close(vm);
}

static void cannot_be_concurrent(const char *options)
{
    elder_error error;
    assert_null(try_heap("compactor.mode=concurrent", options, nullptr, &error));
    assert_contains(error.message, "stops the world");
}

RUN_TESTS(TEST(compacts_the_graph, EACH_RIVAL "," VERIFIED ",{" EACH_OTHER_ENCODING
                                              "|test.threads=4|large.threshold=16K|policy=random|"
                                              "barrier.scheme=cards,mark.algorithm=stackless}"),
          TEST(compacts_the_graph, EACH_RIVAL "," VERIFIED ",full.by=compactor,full.every=5,"
                                              "preset={throughput|semispace-dfs|older-first|gof}"),
          TEST(compacts_the_graph, EACH_RIVAL ",test.threads=4,test.operations=20000,"
                                              "{test.cycles=true|heap.max=256K,test.tight=true}"),
          TEST(slides_in_order_without_gaps, EACH_SLIDING),
          TEST(frees_what_mixed_sizes_leave, EACH_RIVAL),
          TEST(two_fingers_move_only_what_lies_above_the_mark, "compactor.algorithm=two-finger"),
          TEST(roots_may_be_temporaries, EACH_RIVAL), TEST(cannot_be_concurrent, EACH_RIVAL))
