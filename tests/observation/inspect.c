/* The walk, the census and the path from a root. */
#include "../support/lists.h"

#include <elder/inspect.h>
#include <elder/observe.h>
#include <stdlib.h>

enum {
    KIND_CELL = 1, /* of a list */
    KIND_PAIR = 7,
    KIND_WEAK = 200,
    KIND_PINNED = ELDER_MAX_KIND,
};

static elder_census census_of(struct vm vm)
{
    elder_census census;
    assert_true(elder_take_census(vm.mutator, &census));
    return census;
}

/* Checks each link against the heap. The caller frees it. */
static elder_path *path_to(struct vm vm, elder_value reference, enum elder_root_kind root_kind,
                           size_t length)
{
    elder_path *const path = elder_why_alive(vm.mutator, reference);
    REQUIRE(path != nullptr);
    assert_int_equal(path->root_kind, root_kind);
    assert_int_equal(path->length, length);
    if (path->root != nullptr)
        assert_int_equal(*path->root, elder_ref(path->steps[0].object));
    for (size_t i = 1; i < length; i++) {
        const elder_step step = path->steps[i];
        const elder_object *const holder = path->steps[i - 1].object;
        REQUIRE(elder_ref(step.object) == (step.key != nullptr
                                               ? elder_ephemeron_value(vm.mutator, holder)
                                               : elder_load(vm.mutator, holder, step.slot)));
        REQUIRE(step.key == nullptr ||
                elder_ref(step.key) == elder_ephemeron_key(vm.mutator, holder));
    }
    return path;
}

static void assert_path(struct vm vm, elder_value reference, enum elder_root_kind root_kind,
                        size_t length)
{
    free(path_to(vm, reference, root_kind, length));
}

static elder_value new_ephemeron(struct vm vm, elder_value key, elder_value value)
{
    elder_object *const ephemeron = elder_ephemeron_new(vm.mutator, KIND_WEAK, key, value);
    REQUIRE(ephemeron != nullptr);
    return elder_ref(ephemeron);
}

static elder_value last_cell(struct vm vm, elder_value list)
{
    while (get(vm, list, 0) != 0)
        list = get(vm, list, 0);
    return list;
}

/* ---- Walks and censuses ---- */

static void the_census_counts_only_the_reachable(const char *options)
{
    const struct vm vm = vm_open("heap.max=32M", options);
    list_build(vm, &vm.roots[0], 1000);
    vm.roots[1] = vm.roots[2] = elder_ref(elder_alloc(vm.mutator, KIND_PAIR, 100000, 3));
    set(vm, vm.roots[1], 0, vm.roots[1]);
    const elder_value pinned = elder_ref(elder_alloc_pinned(vm.mutator, KIND_PINNED, 1, 9));
    set(vm, vm.roots[1], 99999, pinned);
    assert_non_null(elder_alloc_pinned(vm.mutator, KIND_PINNED, 1, 9));
    assert_non_null(elder_alloc(vm.mutator, KIND_PAIR, 100000, 0));
    churn(vm, 64 * KIB);

    const uint64_t collections = vm_stat(vm, ELDER_STAT_COLLECTIONS);
    const elder_census census = census_of(vm);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), collections);
    assert_int_equal(census.kinds[KIND_CELL].objects, 1000);
    assert_int_equal(census.kinds[KIND_CELL].bytes, 1000 * CELL);
    assert_int_equal(census.kinds[KIND_PAIR].objects, 1);
    assert_int_equal(census.kinds[KIND_PAIR].bytes, 100002 * WORD);
    assert_int_equal(census.kinds[KIND_PINNED].bytes, 4 * WORD);
    assert_int_equal(census.total.objects, 1002);
    assert_int_equal(census.total.bytes, 1000 * CELL + 100006 * WORD);
    vm_close(vm);
}

static void note_phase(void *context, const elder_event *event)
{
    *(enum elder_phase *)context = event->phase;
}

static void every_phase_of_a_cycle_shows_the_same_heap(const char *options)
{
    enum {
        LENGTH = 2 * MIB / CELL
    };
    const struct vm vm = vm_open(STEPWISE, options);
    list_build_fragmented(vm, vm.roots, LENGTH);
    vm.roots[1] = new_numbered(vm, 0, WORD, 1);
    vm.roots[1] = new_ephemeron(vm, last_cell(vm, vm.roots[0]), vm.roots[1]);
    enum elder_phase phase = ELDER_PHASE_IDLE;
    assert_true(elder_add_observer(vm.heap, note_phase, &phase));
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    unsigned inspected = 0;
    for (; phase != ELDER_PHASE_IDLE; churn(vm, KIB)) {
        if (inspected & 1U << phase)
            continue;
        inspected |= 1U << phase;
        assert_int_equal(census_of(vm).total.objects, LENGTH + 2);
        assert_path(vm, last_cell(vm, vm.roots[0]), ELDER_ROOT_PUSHED, LENGTH);
    }
    assert_true(inspected & 1U << ELDER_PHASE_MARKING && inspected & 1U << ELDER_PHASE_MOVING);
    list_check(vm, vm.roots[0], LENGTH);
    assert_int_equal(number_of(elder_ephemeron_value(vm.mutator, elder_deref(vm.roots[1]))), 1);
    vm_close(vm);
}

struct neighbour {
    elder_heap *heap;
    bool done;
};

static void *keep_collecting(void *argument)
{
    struct neighbour *const neighbour = argument;
    const struct vm vm = vm_attach(neighbour->heap);
    while (!__atomic_load_n(&neighbour->done, __ATOMIC_RELAXED)) {
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        churn(vm, 64 * KIB);
    }
    elder_detach(vm.mutator);
    return nullptr;
}

static void another_thread_may_collect_meanwhile(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    struct neighbour neighbour = {vm.heap, false};
    const pthread_t thread = start_thread(keep_collecting, &neighbour);
    for (size_t i = 0; i < scaled(20) || vm_stat(vm, ELDER_STAT_COMPACTIONS) < 3; i++) {
        vm.roots[0] = 0;
        list_build(vm, vm.roots, 3000);
        assert_path(vm, last_cell(vm, vm.roots[0]), ELDER_ROOT_PUSHED, 3000);
        assert_int_equal(census_of(vm).total.bytes, 3000 * CELL);
    }
    __atomic_store_n(&neighbour.done, true, __ATOMIC_RELAXED);
    join_thread(vm, thread);
    vm_close(vm);
}

static bool find_seven(void *context, elder_object *object)
{
    const struct vm *const vm = context;
    assert_int_equal(vm->roots[1], 0);
    assert_null(elder_alloc(vm->mutator, 0, 1, 0));
    assert_false(elder_walk(vm->mutator, find_seven, context));
    if (number_of(elder_ref(object)) == 7)
        vm->roots[1] = elder_ref(object);
    return vm->roots[1] == 0;
}

static void a_walker_can_keep_an_object_and_stop_but_not_allocate(const char *options)
{
    struct vm vm = vm_open("heap.max=16M", options);
    list_build(vm, vm.roots, 20);
    assert_true(elder_walk(vm.mutator, find_seven, &vm));
    vm.roots[0] = 0;
    assert_int_equal(live_bytes(vm), 8 * CELL);
    list_check(vm, vm.roots[1], 8);
    vm_close(vm);
}

static void references_are_read_in_the_embedders_encoding(const char *options)
{
    const elder_embedder plus_one = {.size = sizeof plus_one,
                                     .encoding = {7, 1, ~(elder_value)7, 7, 6}};
    const struct vm vm = vm_open_for("heap.max=16M", options, &plus_one);
    vm.roots[0] = new_object(vm, 2, 0) + 1;
    const elder_value untagged = new_object(vm, 0, 0);
    set(vm, vm.roots[0] - 1, 0, untagged);
    const elder_value held = new_object(vm, 0, 0) + 1;
    set(vm, vm.roots[0] - 1, 1, held);
    assert_int_equal(census_of(vm).total.objects, 2);
    elder_path *const path = elder_why_alive(vm.mutator, held);
    REQUIRE(path != nullptr && path->length == 2);
    assert_int_equal(path->steps[1].slot, 1);
    assert_int_equal(elder_ref(path->steps[1].object), held - 1);
    free(path);
    assert_null(elder_why_alive(vm.mutator, untagged));
    assert_last_error(ELDER_ERROR_MISUSE, "not a reference");
    vm_close(vm);
}

/* ---- Paths ---- */

static void scan_one(void *context, elder_visitor *visitor)
{
    elder_visit_roots(visitor, context, 1);
}

static void each_kind_of_root_is_named(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    elder_value global = 0, scanned = 0;
    assert_true(elder_add_roots(vm.heap, &global, 1));
    elder_set_root_scanner(vm.mutator, scan_one, &scanned);
    elder_value *const roots[] = {[ELDER_ROOT_PUSHED] = &vm.roots[3],
                                  [ELDER_ROOT_GLOBAL] = &global,
                                  [ELDER_ROOT_SCANNED] = &scanned};
    for (enum elder_root_kind kind = ELDER_ROOT_PUSHED; kind <= ELDER_ROOT_SCANNED; kind++) {
        list_build(vm, roots[kind], 3);
        elder_path *const path = path_to(vm, last_cell(vm, *roots[kind]), kind, 3);
        assert_ptr_equal(path->root, roots[kind]);
        free(path);
    }
    const elder_value object = new_object(vm, 0, 0);
    assert_true(elder_pin(vm.mutator, elder_deref(object)));
    assert_path(vm, object, ELDER_ROOT_PIN, 1);
    elder_unpin(vm.mutator, elder_deref(object));
    assert_path(vm, object, ELDER_ROOT_NONE, 0);
    vm_close(vm);
}

static void the_path_is_a_shortest_and_may_be_long(const char *options)
{
    const struct vm vm = vm_open("heap.max=128M", options);
    list_build(vm, vm.roots, 300000);
    assert_path(vm, last_cell(vm, vm.roots[0]), ELDER_ROOT_PUSHED, 300000);
    vm.roots[1] = new_object(vm, 5, 0);
    set(vm, vm.roots[1], 4, last_cell(vm, vm.roots[0]));
    assert_path(vm, last_cell(vm, vm.roots[0]), ELDER_ROOT_PUSHED, 2);
    vm_close(vm);
}

static void an_ephemeron_holds_its_value_only_for_its_key(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    elder_value *const key = &vm.roots[1], *const value = &vm.roots[2];
    list_build(vm, key, 5);
    *value = new_object(vm, 1, 0);
    set(vm, *value, 0, last_cell(vm, *key));
    vm.roots[0] = new_ephemeron(vm, last_cell(vm, *key), *value);
    vm.roots[3] = new_ephemeron(vm, last_cell(vm, *key), *value);
    const elder_value held = *value, weak = last_cell(vm, *key);
    *value = 0;
    elder_path *const path = path_to(vm, held, ELDER_ROOT_PUSHED, 2);
    assert_int_equal(elder_ref(path->steps[1].key), weak);
    free(path);
    assert_path(vm, weak, ELDER_ROOT_PUSHED, 5);
    assert_int_equal(census_of(vm).total.objects, 8);

    set(vm, weak, 0, held);
    assert_path(vm, held, ELDER_ROOT_PUSHED, 6); /* longer, but strong */
    *key = 0;
    assert_path(vm, held, ELDER_ROOT_NONE, 0);
    assert_path(vm, weak, ELDER_ROOT_NONE, 0);
    assert_int_equal(census_of(vm).total.objects, 2);
    vm_close(vm);
}

/* Quadratic work would take minutes. */
static void a_long_chain_of_ephemerons_is_followed(const char *options)
{
    enum {
        LENGTH = 100000
    };
    const struct vm vm = vm_open("heap.max=64M", options);
    vm.roots[0] = new_object(vm, LENGTH, 0);
    vm.roots[1] = vm.roots[2] = new_object(vm, 0, 0);
    for (size_t i = 0; i < LENGTH; i++) {
        vm.roots[3] = new_object(vm, 0, 0);
        const elder_value ephemeron = new_ephemeron(vm, vm.roots[2], vm.roots[3]);
        set(vm, vm.roots[0], options_have(options, "test.order=up") ? i : LENGTH - 1 - i,
            ephemeron);
        vm.roots[2] = vm.roots[3];
    }
    vm.roots[2] = vm.roots[3] = 0;
    assert_int_equal(census_of(vm).kinds[0].objects, LENGTH + 2);
    vm.roots[1] = 0;
    assert_int_equal(census_of(vm).kinds[0].objects, 1);
    vm_close(vm);
}

static void finalizers_show_only_as_their_queue(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    list_build(vm, &vm.roots[0], 3);
    vm.roots[1] = new_ephemeron(vm, last_cell(vm, vm.roots[0]), 0);
    assert_true(elder_finalize(vm.mutator, vm.roots[0]));
    assert_true(elder_finalize(vm.mutator, vm.roots[1]));
    assert_int_equal(census_of(vm).total.objects, 4);
    vm.roots[0] = 0;
    assert_int_equal(census_of(vm).total.objects, 1);
    collect_fully(vm);
    assert_int_equal(census_of(vm).total.objects, 4);
    assert_path(vm, elder_ephemeron_key(vm.mutator, elder_deref(vm.roots[1])),
                ELDER_ROOT_FINALIZATION_QUEUE, 3);
    assert_int_equal(number_of(elder_next_finalized(vm.mutator)), 2);
    assert_int_equal(census_of(vm).total.objects, 1);
    vm_close(vm);
}

RUN_TESTS(TEST(the_census_counts_only_the_reachable, EACH_PRESET ",workers.background=0"),
          TEST(every_phase_of_a_cycle_shows_the_same_heap, EACH_TRAP ",debug.verify={false|true}"),
          TEST(another_thread_may_collect_meanwhile, EACH_COLLECTOR),
          TEST(a_walker_can_keep_an_object_and_stop_but_not_allocate, ""),
          TEST(references_are_read_in_the_embedders_encoding, ""),
          TEST(each_kind_of_root_is_named, EACH_PRESET),
          TEST(the_path_is_a_shortest_and_may_be_long, ""),
          TEST(an_ephemeron_holds_its_value_only_for_its_key, EACH_PRESET),
          TEST(a_long_chain_of_ephemerons_is_followed, "test.order={up|down}"),
          TEST(finalizers_show_only_as_their_queue, EACH_PRESET))
