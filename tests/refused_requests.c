/* The system refuses one request of a heap's life: the first, then the second, and so on. Leaks of
   mappings and descriptors are counted here; those of the C heap are left to LeakSanitizer. */
#include "graph/model.h"
#include "support/lists.h"
#include "support/refusals.h"

#include "framework/base/os.h"

#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    STEPS = 40, /* more than there are operations */
    REPEATS = 16,
    EPHEMERONS = 40,
    ARRAY_SLOTS = 40000, /* more than a flip mends at once */
    STRIDE = 1000,
    HASHED = 8, /* more than share one chain */
};

#define SMALL "heap.max=256K,test.tight=true,"
#define EACH_PART                                                                                  \
    SMALL "{compactor.mode=concurrent,compactor.traps=userfaultfd,workers.background=2|"           \
          "compactor.mode=concurrent,compactor.traps=mprotect,workers.background=0,"               \
          "barrier.scheme=cards|"                                                                  \
          "preset=throughput,barrier.scheme=pages,workers.parallel=3,debug.verify=true|"           \
          "preset=gof,barrier.scheme=hash,compactor.algorithm=two-finger,observe.log=/dev/null|"   \
          "preset=older-first,barrier.scheme=buffer,compactor.algorithm=lisp2}"

static size_t refused_request;

/* Refuses the request that `refused_request` names. */
typedef void life(const char *options);

/* Returns a bit for each kind of request that was refused. */
static unsigned refuse_each(life *live, const char *options)
{
    prepare_process(options);
    const size_t descriptors = descriptor_count(), reserved = reserved_bytes();
    unsigned kinds = 0;
    for (refused_request = 1;; refused_request++) {
        fprintf(stderr, "%zu ", refused_request); /* should it crash */
        live(options);
        const struct refusals refusals = refusals_end();
        assert_int_equal(descriptor_count(), descriptors);
        if (refusals.refused == 0)
            break;
        kinds |= refusals.kinds;
    }
    fputc('\n', stderr);
    assert_int_equal(reserved_bytes(), reserved);
    return kinds;
}

/* ---- Every operation of the random graph ---- */

static void skip_on_big_pages(void)
{
    if (getpagesize() > 16 << 10)
        skip_because("this heap holds too few pages");
}

static struct model *try_model(const char *options)
{
    refuse_request(refused_request);
    elder_error error = {};
    struct model *const model = model_new(options, 1, &error);
    if (model == nullptr &&
        !(refusal_take() && strlen(error.message) > 0 &&
          (error.code == ELDER_ERROR_MEMORY || error.code == ELDER_ERROR_SYSTEM)))
        FAIL("no heap, with error %d: %s", error.code, error.message);
    return model;
}

static void play_and_free(struct model *model, size_t step_count)
{
    struct step steps[STEPS];
    for (size_t i = 0; i < step_count; i++)
        steps[i] = (struct step){i, REPEATS, i};
    model_play_script(model, steps, step_count);
    struct seeded_choices last = seeded_choices(0, 0);
    model_conclude(model, &last.choices);
    if (model_fault(model) != nullptr)
        FAIL("%s", model_fault(model));
    model_free(model);
}

static void play_every_operation(const char *options)
{
    struct model *const model = try_model(options);
    if (model != nullptr)
        play_and_free(model, STEPS);
}

static void the_graph_survives(const char *options)
{
    skip_on_big_pages();
    unsigned due = 1U << OS_ALLOCATION | 1U << OS_MAPPING | 1U << OS_OTHER;
    if (options_set(options, "compactor.traps"))
        due |= 1U << OS_MOVE;
    if (options_have(options, "compactor.traps=mprotect") ||
        options_have(options, "barrier.scheme=pages"))
        due |= 1U << OS_PROTECTION;
    if (options_have(options, "workers.background=2") || options_set(options, "workers.parallel") ||
        options_set(options, "observe.log"))
        due |= 1U << OS_THREAD;
    assert_int_equal(refuse_each(play_every_operation, options) & due, due);
}

/* ---- What a process asks for only once ---- */

enum {
    EXIT_NOT_REFUSED = 3
};

/* Whatever became of the first heap, a second must work. */
static void make_two_heaps(const char *options)
{
    struct model *model = try_model(options);
    const bool refused = refusals_end().refused != 0;
    if (model != nullptr)
        model_free(model);
    refused_request = 0;
    REQUIRE((model = try_model(options)) != nullptr);
    play_and_free(model, 1);
    _exit(refused ? 0 : EXIT_NOT_REFUSED);
}

static void a_first_heap_may_fail(const char *options)
{
    skip_on_big_pages();
    int status = 0;
    while (status == 0) {
        refused_request++;
        status = status_of_child(make_two_heaps, options);
    }
    assert_true(WIFEXITED(status) && WEXITSTATUS(status) == EXIT_NOT_REFUSED);
    assert_at_least(refused_request, 20);
}

/* ---- What only a larger graph asks for ---- */

/* Each ephemeron's value is the next one's key, so most of them have to wait. */
static void chain_ephemerons(struct vm vm, const elder_value *table, elder_value *first_key)
{
    *first_key = 0;
    for (size_t i = 0; i < EPHEMERONS; i++) {
        const elder_value key = new_numbered(vm, 0, WORD, i);
        elder_object *const ephemeron = elder_ephemeron_new(vm.mutator, 0, key, *first_key);
        REQUIRE(ephemeron != nullptr);
        set(vm, *table, i, elder_ref(ephemeron));
        *first_key = elder_ephemeron_key(vm.mutator, ephemeron);
    }
}

static void compact_larger_graph(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M,workers.background=0", options);
    elder_value *const array = &vm.roots[0], *const table = &vm.roots[1];
    *array = new_object(vm, ARRAY_SLOTS, 0);
    for (size_t slot = 0; slot < ARRAY_SLOTS; slot += STRIDE)
        set_numbered(vm, array, slot, slot);
    *table = new_object(vm, EPHEMERONS, 0);
    chain_ephemerons(vm, table, &vm.roots[2]);

    refuse_request(refused_request);
    uint64_t hashes[HASHED];
    for (size_t i = 0; i < HASHED; i++) {
        hashes[i] = elder_hash(vm.mutator, elder_deref(get(vm, *array, i * STRIDE)));
        assert_true(hashes[i] != 0 || refusal_take());
    }
    collect_fully(vm);
    for (size_t i = 0; i < HASHED; i++) {
        if (hashes[i] != 0)
            assert_int_equal(elder_hash(vm.mutator, elder_deref(get(vm, *array, i * STRIDE))),
                             hashes[i]);
    }
    for (size_t slot = 0; slot < ARRAY_SLOTS; slot += STRIDE)
        assert_int_equal(number_of(get(vm, *array, slot)), slot);
    for (size_t i = 0; i < EPHEMERONS; i++) {
        const elder_value key = elder_ephemeron_key(vm.mutator, elder_deref(get(vm, *table, i)));
        assert_true(key != 0 && number_of(key) == i);
    }
    vm_close(vm);
}

static void arrays_hashes_and_ephemerons_survive(const char *options)
{
    const unsigned due = 1U << OS_ALLOCATION | 1U << OS_MOVE;
    assert_int_equal(refuse_each(compact_larger_graph, options) & due, due);
}

RUN_TESTS(TEST(the_graph_survives, EACH_PART),
          TEST(a_first_heap_may_fail, SMALL "barrier.scheme=pages,observe.log=/dev/null"),
          TEST(arrays_hashes_and_ephemerons_survive, EACH_FLIP))
