/* Drives the heap from the description of its fast paths alone. */
#include "../support/vm.h"
#include "emitted.h"

#include <elder/observe.h>
#include <stdlib.h>

/* A box is an object with one slot; a leaf's raw bytes start with its number. */
enum {
    BOXES = 8000,
    KIND_BOX = 1,
    KIND_LEAF = 250,
};

/* The heap holds a table of boxes of leaves, and `numbers` says which leaf is where. */
struct program {
    struct machine machine;
    elder_fast_paths paths;
    elder_value tag;
    bool calls_out;
    elder_value *table;
    uint64_t numbers[BOXES];
    uint64_t random, stores;
};

static size_t random_box(struct program *program)
{
    program->random = program->random * 6364136223846793005U + 1442695040888963407U;
    return (program->random >> 33) % BOXES;
}

static void store(struct program *program, uintptr_t object, size_t index, elder_value value)
{
    program->stores++;
    if (program->calls_out)
        program->paths.store(program->machine.mutator, (elder_value *)object - 1 - index, value);
    else
        emitted_store(program->machine, object, index, value);
}

static uintptr_t box_at(const struct program *program, size_t index)
{
    return emitted_load(program->machine, *program->table - program->tag, index) - program->tag;
}

/* A few are too big for the fast path. */
static size_t bytes_of(uint64_t number)
{
    return 8 + (number % 64 == 0 ? 300 : number % 29);
}

static void renew(struct program *program, size_t index, uint64_t number, bool box_too)
{
    const uintptr_t leaf = emitted_alloc(program->machine, KIND_LEAF, number % 3, bytes_of(number));
    REQUIRE(leaf != 0 && *(uint64_t *)(leaf + 8) == 0);
    *(uint64_t *)(leaf + 8) = program->numbers[index] = number;
    const elder_value *const root = emitted_push_root(program->machine, leaf + program->tag);
    REQUIRE(root != nullptr);
    if (box_too) {
        const uintptr_t box = emitted_alloc(program->machine, KIND_BOX, 1, 120);
        REQUIRE(box != 0);
        store(program, *program->table - program->tag, index, box + program->tag);
    }
    if (!box_too || !emitted_init(program->machine, box_at(program, index), 0, *root))
        store(program, box_at(program, index), 0, *root);
    emitted_pop_root(program->machine);
}

/* Hides a leaf from the marker, unless the barrier tells of it. */
static void swap(struct program *program, size_t a, size_t b)
{
    const elder_value from_a = emitted_load(program->machine, box_at(program, a), 0);
    store(program, box_at(program, a), 0, emitted_load(program->machine, box_at(program, b), 0));
    store(program, box_at(program, b), 0, from_a);
    const uint64_t number = program->numbers[a];
    program->numbers[a] = program->numbers[b];
    program->numbers[b] = number;
}

/* Through the ordinary interface, which must agree about what was built. */
static void check(const struct program *program)
{
    for (size_t i = 0; i < BOXES; i++) {
        elder_object *const leaf =
            elder_deref(elder_load(program->machine.mutator, elder_deref(box_at(program, i)), 0) -
                        program->tag);
        const uint64_t number = program->numbers[i];
        REQUIRE(elder_kind(leaf) == KIND_LEAF && number_of(elder_ref(leaf)) == number);
        REQUIRE(elder_slot_count(leaf) == number % 3 && elder_byte_count(leaf) == bytes_of(number));
    }
}

static struct vm open_for(struct program *program, const char *options)
{
    const elder_value nan = (elder_value)0xFFFF << 48;
    elder_embedder embedder = {.size = sizeof embedder};
    if (options_have(options, "test.encoding=plus-one"))
        embedder.encoding = (elder_encoding){7, 1, ~(elder_value)7, 7, 6};
    if (options_have(options, "test.encoding=nan-boxed"))
        embedder.encoding = (elder_encoding){nan, nan, ~nan & ~(elder_value)7, nan, nan << 1};
    const struct vm vm = vm_open_for("heap.max=12M,workers.background=0", options, &embedder);
    const bool released = options_have(options, "test.description=released");
    program->paths.size = released ? offsetof(elder_fast_paths, buffers_at) : sizeof program->paths;
    assert_true(elder_describe_fast_paths(vm.mutator, &program->paths));
    assert_int_equal(program->paths.buffers_at == 0, released);
    program->machine = (struct machine){&program->paths, vm.mutator};
    program->tag = embedder.encoding.reference_tag;
    program->calls_out = options_have(options, "test.store=called");
    program->random = test_seed();
    return vm;
}

static void note_marking(void *context, const elder_event *event)
{
    *(bool *)context = event->phase == ELDER_PHASE_MARKING;
}

static void the_description_is_enough(const char *options)
{
    static struct program program;
    const struct vm vm = open_for(&program, options);
    bool marking = false;
    assert_true(elder_add_observer(vm.heap, note_marking, &marking));
    program.table = emitted_push_root(program.machine,
                                      emitted_alloc(program.machine, 0, BOXES, 0) + program.tag);
    for (size_t i = 0; i < BOXES; i++)
        renew(&program, i, i, true);
    size_t swaps_while_marking = 0;
    for (uint64_t step = 1; step <= 50000 || step <= scaled(150000); step++) {
        renew(&program, random_box(&program), step, step % 4 == 0);
        const size_t a = random_box(&program);
        swap(&program, a, random_box(&program));
        swaps_while_marking += marking;
        if (step % 10000 == 0) {
            check(&program);
            elder_collect(vm.mutator,
                          step % 50000 == 20000 ? ELDER_COLLECT_START : ELDER_COLLECT_YOUNG);
        }
    }
    collect_fully(vm);
    check(&program);
    if (options_have(options, "compactor.mode=concurrent"))
        assert_at_least(swaps_while_marking, 100);
    if (options_have(options, "barrier.count=true"))
        assert_int_equal(vm_stat(vm, ELDER_STAT_BARRIER_STORES), program.stores);
    vm_close(vm);
}

static void *collect_once(void *heap)
{
    const struct vm vm = vm_attach(heap);
    collect_young(vm);
    elder_detach(vm.mutator);
    return nullptr;
}

static void a_poll_lets_another_thread_collect(const char *options)
{
    static struct program program;
    const struct vm vm = open_for(&program, options);
    const pthread_t thread = start_thread(collect_once, vm.heap);
    while (vm_stat(vm, ELDER_STAT_COLLECTIONS) == 0)
        emitted_poll(program.machine);
    join_thread(vm, thread);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), 1);
    vm_close(vm);
}

static void a_wrong_size_is_refused(const char *options)
{
    const struct vm vm = vm_open("heap.max=12M", options);
    assert_false(elder_describe_fast_paths(vm.mutator, &(elder_fast_paths){}));
    assert_last_error(ELDER_ERROR_EMBEDDER, "sizeof(elder_fast_paths)");
    vm_close(vm);
}

#define CONCURRENT "compactor.mode=concurrent,debug.verify=true"

RUN_TESTS(TEST(the_description_is_enough, EACH_PRESET),
          TEST(the_description_is_enough, CONCURRENT "," EACH_BARRIER),
          TEST(the_description_is_enough,
               "preset=gof,barrier.conditional=true,barrier.scheme={cards|card-bits|card-words}"),
          TEST(the_description_is_enough, CONCURRENT ",test.encoding={plus-one|nan-boxed}"),
          TEST(the_description_is_enough,
               CONCURRENT ",{test.store=called|test.description=released}"),
          TEST(the_description_is_enough, "barrier.count=true,preset={gof|semispace-dfs}"),
          TEST(a_poll_lets_another_thread_collect, ""), TEST(a_wrong_size_is_refused, ""))
