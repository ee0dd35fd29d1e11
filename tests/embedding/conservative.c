/* roots.conservative: what the stacks and registers hold stays, and the rest moves or dies. */
#include "../support/lists.h"

#include <elder/inspect.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CONSERVATIVE "roots.conservative=true,heap.max=32M,debug.verify=true"
#define NOINLINE __attribute__((noinline))

enum {
    SLOTS = 5,
    NUMBER = 77
};

/* An address that no scan recognises. */
static uintptr_t hidden(uintptr_t address)
{
    uintptr_t flipped = ~address;
    __asm__ volatile("" : "+r"(flipped));
    return flipped;
}

/* Overwrites the dead frames, whose words would otherwise lie in the next ones. */
static NOINLINE __attribute__((no_sanitize("address"))) void clear_stack(void)
{
    volatile elder_value words[4096];
    for (size_t i = 0; i < COUNT(words); i++)
        words[i] = 0;
}

static NOINLINE void collect_every_way(struct vm vm)
{
    collect_young(vm);
    churn(vm, 2 * MIB);
    const uint64_t compactions = vm_stat(vm, ELDER_STAT_COMPACTIONS);
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    run_until(vm, ELDER_STAT_COMPACTIONS, compactions + 1);
    collect_fully(vm);
}

/* Between garbage, with a list in slot 0 and raw words that look like headers. Returns it hidden.
 */
static NOINLINE uintptr_t new_held(struct vm vm, size_t bytes)
{
    list_build(vm, &vm.roots[0], 10);
    churn(vm, KIB);
    const elder_value held = new_numbered(vm, SLOTS, bytes, NUMBER);
    elder_value *const raw = elder_data(elder_deref(held));
    for (size_t i = 1; i < bytes / WORD; i++)
        raw[i] = *(elder_value *)held;
    set(vm, held, 0, vm.roots[0]);
    vm.roots[0] = 0;
    churn(vm, KIB);
    return hidden(held);
}

static NOINLINE void check_held(struct vm vm, uintptr_t held)
{
    assert_int_equal(number_of(hidden(held)), NUMBER);
    list_check(vm, get(vm, hidden(held), 0), 10);
}

static void any_pointer_into_an_object_holds_it(const char *options)
{
    const struct vm vm = vm_open(CONSERVATIVE, options);
    const size_t bytes = options_number(options, "test.bytes", 0);
    const size_t offsets[] = {-(SLOTS * WORD), -(size_t)3, 0, 1, WORD + bytes / 2, WORD + bytes};
    volatile uintptr_t pointers[COUNT(offsets)];
    uintptr_t held[COUNT(offsets)];
    for (size_t i = 0; i < COUNT(offsets); i++) {
        held[i] = new_held(vm, bytes);
        pointers[i] = hidden(held[i]) + offsets[i];
    }
    clear_stack();
    collect_every_way(vm);
    for (size_t i = 0; i < COUNT(offsets); i++) {
        assert_int_equal(pointers[i], hidden(held[i]) + offsets[i]);
        check_held(vm, held[i]);
    }
    vm_close(vm);
}

static NOINLINE uintptr_t hidden_slot(struct vm vm, elder_value holder, size_t slot)
{
    return hidden(get(vm, holder, slot));
}

/* Junk may keep a few. */
static void all_else_moves_or_dies(const char *options)
{
    enum {
        COUNT = 1000
    };
    const struct vm vm = vm_open(CONSERVATIVE, options);
    const volatile elder_value table = new_object(vm, COUNT, 0);
    vm.roots[0] = table;
    static uintptr_t places[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        set_numbered(vm, &vm.roots[0], i, i);
        places[i] = hidden_slot(vm, table, i);
        REQUIRE(elder_finalize(vm.mutator, new_object(vm, 1, 0)));
    }
    vm.roots[0] = 0;
    clear_stack();
    collect_young(vm);
    collect_fully(vm);
    size_t moved = 0, died = 0;
    for (size_t i = 0; i < COUNT; i++) {
        assert_int_equal(number_of(get(vm, table, i)), i);
        moved += hidden_slot(vm, table, i) != places[i];
        died += elder_next_finalized(vm.mutator) != 0;
    }
    assert_at_least(moved, COUNT - 20);
    assert_at_least(died, COUNT - 20);
    vm_close(vm);
}

/* Every word of a stretch that has held live, dead and moved objects. */
static void stale_words_are_harmless(const char *options)
{
    const struct vm vm = vm_open(CONSERVATIVE, options);
    volatile uintptr_t junk[512] = {};
    for (size_t round = 0; round < 4; round++) {
        list_build_fragmented(vm, &vm.roots[0], 3000);
        const uintptr_t near = hidden(vm.roots[0]);
        collect_every_way(vm);
        for (size_t i = 0; i < COUNT(junk); i++)
            junk[i] = hidden(near) + (i - COUNT(junk) / 2) * (1 + round * round * 331);
        collect_every_way(vm);
        list_check(vm, vm.roots[0], 3000);
        vm.roots[0] = 0;
    }
    vm_close(vm);
}

/* ---- Blocking regions ---- */

struct sleeper {
    elder_heap *heap;
    sem_t asleep, woken;
    int pipe[2];
};

/* Its frame is gone for the whole region. */
static NOINLINE void begin_blocking(elder_mutator *mutator)
{
    elder_blocking_begin(mutator);
    __asm__ volatile("");
}

static void *sleep_with_locals(void *argument)
{
    struct sleeper *const sleeper = argument;
    const struct vm vm = vm_attach(sleeper->heap);
    const uintptr_t held[] = {new_held(vm, 64), new_held(vm, 64)};
    /* The compiler is likely to keep these in registers. */
    const elder_value first = hidden(held[0]);
    char *const bytes = (char *)hidden(held[1]) + 2 * WORD;
    clear_stack();
    begin_blocking(vm.mutator);
    sem_post(&sleeper->asleep);
    const ssize_t count = read(sleeper->pipe[0], bytes, 6);
    elder_blocking_end(vm.mutator);
    assert_int_equal(count, 6);
    assert_string_equal(bytes, "awake");
    assert_int_equal(number_of(first), NUMBER);
    check_held(vm, held[0]);
    check_held(vm, held[1]);
    elder_detach(vm.mutator);
    return nullptr;
}

static void a_blocking_thread_keeps_its_locals(const char *options)
{
    const struct vm vm = vm_open(CONSERVATIVE, options);
    struct sleeper sleeper = {.heap = vm.heap};
    REQUIRE(sem_init(&sleeper.asleep, 0, 0) == 0 && pipe(sleeper.pipe) == 0);
    const pthread_t thread = start_thread(sleep_with_locals, &sleeper);
    elder_blocking_begin(vm.mutator);
    REQUIRE(sem_wait(&sleeper.asleep) == 0);
    elder_blocking_end(vm.mutator);
    collect_every_way(vm);
    collect_every_way(vm);
    REQUIRE(write(sleeper.pipe[1], "awake", 6) == 6);
    join_thread(vm, thread);
    vm_close(vm);
}

/* The bytes are on a page that a flip has made absent, and the program has not touched since. */
static void a_blocking_thread_may_lend_what_it_holds(const char *options)
{
    const struct vm vm = vm_open("roots.conservative=true," STEPWISE, options);
    list_build_fragmented(vm, &vm.roots[0], 20000);
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    collect_young(vm);
    clear_stack();
    const uint64_t flips = vm_stat(vm, ELDER_STAT_FLIPS);
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    run_until(vm, ELDER_STAT_FLIPS, flips + 1);
    const char *const volatile bytes = elder_data(elder_deref(vm.roots[0]));
    elder_blocking_begin(vm.mutator);
    const ssize_t written = write(ends[1], bytes, WORD);
    elder_blocking_end(vm.mutator);
    assert_int_equal(written, WORD);
    vm_close(vm);
}

/* ---- Costs ---- */

/* A young remnant's referrers are read by every collection, so one with many must grow old. */
static void a_popular_local_is_not_remembered_for_ever(const char *options)
{
    enum {
        COUNT = 50000
    };
    const struct vm vm = vm_open("roots.conservative=true,heap.max=64M,pause_target=none", options);
    const volatile elder_value nil = new_numbered(vm, 0, WORD, NUMBER);
    for (size_t i = 0; i < COUNT; i++) {
        const elder_value cell = new_object(vm, 2, 0);
        set(vm, cell, 0, vm.roots[0]);
        set(vm, cell, 1, nil);
        vm.roots[0] = cell;
    }
    churn(vm, 128 * MIB);
    const uint64_t found = vm_stat(vm, ELDER_STAT_BARRIER_ROOTS_FOUND);
    for (size_t i = 0; i < 10; i++)
        collect_young(vm);
    assert_at_most(vm_stat(vm, ELDER_STAT_BARRIER_ROOTS_FOUND) - found, 3 * COUNT);
    assert_int_equal(number_of(nil), NUMBER);
    vm_close(vm);
}

static void a_path_prefers_any_root_to_the_asking_stack(const char *options)
{
    const struct vm vm = vm_open(CONSERVATIVE, options);
    const volatile elder_value holder = new_object(vm, 1, 0), held = new_object(vm, 1, 0);
    set(vm, holder, 0, held);
    for (size_t length = 2; length > 0; length--) {
        elder_path *const path = elder_why_alive(vm.mutator, held);
        REQUIRE(path != nullptr && path->root_kind == ELDER_ROOT_AMBIGUOUS);
        assert_int_equal(path->length, length);
        assert_int_equal((elder_value)path->steps[0].object, length == 2 ? holder : held);
        free(path);
        set(vm, holder, 0, 0);
    }
    vm_close(vm);
}

/* Of all heaps, these have the most side tables. */
static void it_goes_with_stress_and_any_barrier(const char *options)
{
    const struct vm vm =
        vm_open("roots.conservative=true,debug.stress=1,debug.verify=true", options);
    const volatile elder_value local = new_numbered(vm, 0, WORD, 7);
    (void)new_object(vm, 0, 0);
    assert_int_equal(number_of(local), 7);
    vm_close(vm);
}

RUN_TESTS(TEST(it_goes_with_stress_and_any_barrier, "{" EACH_BARRIER "|barrier.scheme=pages}"),
          TEST(any_pointer_into_an_object_holds_it, EACH_COLLECTOR ",test.bytes={24|6000|200000}"),
          TEST(all_else_moves_or_dies, EACH_COLLECTOR),
          TEST(stale_words_are_harmless, EACH_COLLECTOR),
          TEST(a_blocking_thread_keeps_its_locals,
               "{" EACH_COLLECTOR "|barrier.scheme=pages|debug.stress=5000}"),
          TEST(a_blocking_thread_may_lend_what_it_holds, EACH_TRAP ",compactor.flips=whole"),
          TEST(a_popular_local_is_not_remembered_for_ever, EACH_GENERATIONAL_PRESET),
          TEST(a_path_prefers_any_root_to_the_asking_stack, ""))
