/* What a program must do to use the collectors with access barriers, and what they refuse. */
#include "framework/runtime/heap.h"

#include "../support/lists.h"
#include "../support/vm.h"

#include <elder/jit.h>
#include <elder/structs.h>
#include <signal.h>

static void a_program_without_them_is_refused(const char *options)
{
    elder_config *const config = config_of("", options);
    assert_true(elder_config_needs_access_barriers(config));
    elder_error error;
    assert_null(elder_heap_new_checked(config, nullptr, ELDER_LAYOUT, ELDER_BARRIER_ANY, &error));
    assert_int_equal(error.code, ELDER_ERROR_CONFIG);
    assert_contains(error.message, "-DELDER_ACCESS_BARRIERS");
    elder_config_free(config);
}

static void refuses(const char *preset, const char *setting, const char *reason)
{
    elder_error error;
    assert_null(try_heap(preset, setting, nullptr, &error));
    assert_int_equal(error.code, ELDER_ERROR_CONFIG);
    assert_contains(error.message, reason);
}

static void what_it_cannot_support_is_refused(const char *options)
{
    refuses(options, "roots.conservative=true", "must update every root");
    refuses(options, "generations=2", "one generation");
    refuses(options, "mark.concurrent=false", "mark.concurrent is false");
    refuses(options, "compactor.mode=stop-the-world", "runs beside the program");
    refuses(options, "large.threshold=window", "half of heap.window");
    const struct vm vm = vm_open("", options);
    static elder_value words[4];
    assert_false(elder_add_ambiguous_roots(vm.heap, words, sizeof words));
    assert_last_error(ELDER_ERROR_CONFIG, "must update every root");
    assert_false(elder_describe_fast_paths(vm.mutator,
                                           &(elder_fast_paths){.size = sizeof(elder_fast_paths)}));
    assert_last_error(ELDER_ERROR_CONFIG, "ELDER_ACCESS_BARRIERS");
    vm_close(vm);
}

struct counter {
    ELDER_REFERENCES(struct counter *next);
    size_t count;
};

/* A member is reached with no call that a barrier could be in. */
static void structs_keep_their_members(const char *options)
{
    enum {
        COUNTERS = 2000,
        ROUNDS = 200
    };
    const struct vm vm = vm_open("heap.max=4M,workers.background=0", options);
    for (size_t i = 0; i < COUNTERS; i++) {
        struct counter *const counter = ELDER_NEW(vm.mutator, struct counter, 0);
        REQUIRE(counter != nullptr);
        ELDER_SET(vm.mutator, counter, next, (struct counter *)vm.roots[0]);
        vm.roots[0] = (elder_value)counter;
    }
    for (size_t round = 0; round < ROUNDS; round++) {
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        churn(vm, 32 * KIB);
        for (struct counter *at = (struct counter *)vm.roots[0]; at != nullptr;
             at = ELDER_GET(vm.mutator, at, next))
            REQUIRE(at->count++ == round);
    }
    assert_at_least(vm_stat(vm, ELDER_STAT_CYCLES), 3);
    vm_close(vm);
}

struct buffer {
    ELDER_REFERENCES(struct buffer *next);
    size_t counts[];
};

static void a_struct_may_grow_its_first_members(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M,workers.background=0", options);
    list_build(vm, &vm.roots[1], 20000);
    struct buffer *const empty = ELDER_NEW(vm.mutator, struct buffer, 0);
    REQUIRE(empty != nullptr);
    vm.roots[0] = (elder_value)ELDER_GROW(vm.mutator, empty, 0, sizeof(size_t));
    REQUIRE(vm.roots[0] != 0);
    for (size_t round = 0; vm_stat(vm, ELDER_STAT_CYCLES) < 5; round++) {
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        churn(vm, 4 * KIB);
        REQUIRE(((struct buffer *)vm.roots[0])->counts[0]++ == round);
    }
    vm_close(vm);
}

static void scan_derived(void *context, elder_visitor *visitor)
{
    elder_visit_derived(visitor, context, 1);
}

static void a_derived_pointer_follows_a_pushed_base(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M,workers.background=0", options);
    list_build(vm, &vm.roots[1], 20000);
    vm.roots[0] = new_object(vm, 2, 0);
    uintptr_t slot = (uintptr_t)elder_slot(elder_deref(vm.roots[0]), 1);
    elder_derived_root root = {.base = vm.roots, .derived = &slot};
    elder_set_root_scanner(vm.mutator, scan_derived, &root);
    while (vm_stat(vm, ELDER_STAT_CYCLES) < 5) {
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        churn(vm, 4 * KIB);
        REQUIRE(slot == (uintptr_t)elder_slot(elder_deref(vm.roots[0]), 1));
    }
    elder_set_root_scanner(vm.mutator, nullptr, nullptr);
    vm_close(vm);
}

/* What is kept for the next to-space is given up first. */
static void no_room_is_kept_from_a_refused_request(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M,workers.background=0", options);
    list_build(vm, vm.roots, 10 * MIB / CELL);
    for (size_t i = 0; i < 3; i++)
        collect_fully(vm);
    assert_null(elder_alloc(vm.mutator, 0, 0, 7 * MIB));
    assert_int_equal(vm.heap->earmarked, 0);
    vm_close(vm);
}

static void no_signal_is_taken(const char *options)
{
    sigset_t all;
    sigfillset(&all);
    sigdelset(&all, SIGALRM);
    REQUIRE(pthread_sigmask(SIG_BLOCK, &all, nullptr) == 0);
    struct sigaction before[2], after[2];
    REQUIRE(sigaction(SIGSEGV, nullptr, &before[0]) == 0 &&
            sigaction(SIGBUS, nullptr, &before[1]) == 0);
    const struct vm vm = vm_open("heap.max=16M", options);
    vm.roots[0] = new_object(vm, 10000, 0);
    for (size_t i = 0; vm_stat(vm, ELDER_STAT_FLIPS) < 3; i++) {
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        set_numbered(vm, &vm.roots[0], i % 10000, i);
        assert_int_equal(number_of(get(vm, vm.roots[0], i % 10000)), i);
    }
    REQUIRE(sigaction(SIGSEGV, nullptr, &after[0]) == 0 &&
            sigaction(SIGBUS, nullptr, &after[1]) == 0);
    assert_true(before[0].sa_handler == after[0].sa_handler &&
                before[1].sa_handler == after[1].sa_handler);
    REQUIRE(pthread_sigmask(SIG_BLOCK, nullptr, &all) == 0);
    assert_true(sigismember(&all, SIGSEGV) && sigismember(&all, SIGBUS));
    vm_close(vm);
}

/* The first full collection makes them old. Their dead neighbours' places are used again. */
static void mark_sweep_never_moves_an_old_object(const char *options)
{
    enum {
        OBJECTS = 40000
    };
    static elder_value places[OBJECTS];
    const struct vm vm = vm_open("heap.max=16M,heap.sizing=fixed", options);
    vm.roots[0] = new_object(vm, OBJECTS, 0);
    for (size_t i = 0; i < OBJECTS; i++) {
        const elder_value object = new_numbered(vm, 0, 120, i);
        set(vm, vm.roots[0], i, object);
    }
    collect_fully(vm);
    for (size_t i = 0; i < OBJECTS; i += 8)
        places[i] = get(vm, vm.roots[0], i);
    for (size_t i = 0; i < 20 * (size_t)OBJECTS; i++) {
        const size_t index = i * 7919 % OBJECTS;
        const elder_value object = new_numbered(vm, 0, 120, index);
        if (index % 8 != 0)
            set(vm, vm.roots[0], index, object);
    }
    collect_fully(vm);
    for (size_t i = 0; i < OBJECTS; i++) {
        assert_int_equal(number_of(get(vm, vm.roots[0], i)), i);
        assert_true(i % 8 != 0 || get(vm, vm.roots[0], i) == places[i]);
    }
    assert_at_least(vm_stat(vm, ELDER_STAT_MARKS), 5);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COMPACTIONS), 0);
    vm_close(vm);
    refuses(options, "full.by=copying", "never moves");
}

RUN_TESTS(TEST(a_program_without_them_is_refused, EACH_ACCESS_PRESET),
          TEST(what_it_cannot_support_is_refused, EACH_ACCESS_PRESET),
          TEST(structs_keep_their_members, EACH_ACCESS_PRESET),
          TEST(a_struct_may_grow_its_first_members, EACH_ACCESS_PRESET),
          TEST(a_derived_pointer_follows_a_pushed_base, EACH_ACCESS_PRESET),
          TEST(no_room_is_kept_from_a_refused_request, EACH_ACCESS_PRESET),
          TEST(no_signal_is_taken, EACH_ACCESS_PRESET),
          TEST(mark_sweep_never_moves_an_old_object, "preset=mark-sweep"))
