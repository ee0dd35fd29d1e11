/* Safepoints: threads that come, go, block and poll while others collect. */
#include "support/lists.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <time.h>

enum {
    THREADS = 4
};

static elder_heap *heap;
static atomic_bool done;
static sem_t ready, released;

static struct vm open_shared(const char *options, const elder_embedder *embedder)
{
    const struct vm vm = vm_open_for("heap.max=8M", options, embedder);
    heap = vm.heap;
    REQUIRE(sem_init(&ready, 0, 0) == 0 && sem_init(&released, 0, 0) == 0);
    return vm;
}

static void await_ready(struct vm vm)
{
    elder_blocking_begin(vm.mutator);
    REQUIRE(sem_wait(&ready) == 0);
    elder_blocking_end(vm.mutator);
}

static void *exit_attached(void *blocking)
{
    const struct vm vm = vm_attach(heap);
    list_build(vm, vm.roots, 100);
    if (blocking != nullptr)
        elder_blocking_begin(vm.mutator);
    return nullptr;
}

static void exiting_thread_is_detached(const char *options)
{
    const struct vm vm = open_shared(options, nullptr);
    join_thread(vm, start_thread(exit_attached, nullptr));
    join_thread(vm, start_thread(exit_attached, heap));
    assert_int_equal(live_bytes(vm), 0);
    vm_close(vm);
    assert_int_equal(elder_last_error()->code, ELDER_OK);
}

static void *wait_blocked(void *unused)
{
    const struct vm vm = vm_attach(heap);
    list_build(vm, vm.roots, 100);
    elder_blocking_begin(vm.mutator);
    sem_post(&ready);
    /* With a time limit, the wait ends with EINTR after any handler, SA_RESTART or not. */
    assert_int_equal(sem_timedwait(&released, &(struct timespec){.tv_sec = time(nullptr) + 86400}),
                     0);
    elder_blocking_end(vm.mutator);
    list_check(vm, vm.roots[0], 100);
    elder_detach(vm.mutator);
    return unused;
}

static void *poll_only(void *unused)
{
    const struct vm vm = vm_attach(heap);
    list_build(vm, vm.roots, 100);
    sem_post(&ready);
    while (!done) {
        elder_poll(vm.mutator);
        list_check(vm, vm.roots[0], 100);
    }
    elder_detach(vm.mutator);
    return unused;
}

static void others_collect_past_blocked_and_polling_threads(const char *options)
{
    const struct vm vm = open_shared(options, nullptr);
    const pthread_t blocked = start_thread(wait_blocked, nullptr),
                    polling = start_thread(poll_only, nullptr);
    await_ready(vm);
    await_ready(vm);
    churn(vm, 16 * MIB);
    assert_int_equal(live_bytes(vm), 200 * CELL);
    assert_at_least(vm_stat(vm, ELDER_STAT_COLLECTIONS), 3);
    done = true;
    sem_post(&released);
    join_thread(vm, blocked);
    join_thread(vm, polling);
    vm_close(vm);
}

static atomic_int running; /* threads that are between two safepoints */
static atomic_size_t turns;

static void scan_no_roots(void *, elder_visitor *)
{
    for (size_t i = 0; i < 100; i++)
        REQUIRE(running == 0);
}

static void run_briefly(struct vm vm)
{
    running++;
    list_check(vm, vm.roots[0], 3);
    running--;
}

static void *come_and_go(void *unused)
{
    for (; !done; turns++) {
        const struct vm vm = vm_attach(heap);
        list_build(vm, vm.roots, 3);
        for (size_t i = 0; i < 4; i++) {
            run_briefly(vm);
            elder_blocking_begin(vm.mutator);
            elder_blocking_end(vm.mutator);
            run_briefly(vm);
            elder_poll(vm.mutator);
        }
        if (turns % 4 == 0)
            collect_young(vm);
        elder_detach(vm.mutator);
    }
    return unused;
}

/* A root scanner runs with the world stopped, so it can look for anyone who is not. */
static void no_thread_runs_in_a_pause(const char *options)
{
    const elder_embedder embedder = {.size = sizeof embedder, .scan_roots = scan_no_roots};
    const struct vm vm = open_shared(options, &embedder);
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        threads[i] = start_thread(come_and_go, nullptr);
    for (size_t i = 0; i < scaled(100) || turns < scaled(300); i++) {
        elder_collect(vm.mutator, i % 8 == 0 ? ELDER_COLLECT_START : ELDER_COLLECT_YOUNG);
        elder_blocking_begin(vm.mutator);
        sched_yield();
        elder_blocking_end(vm.mutator);
    }
    done = true;
    for (size_t i = 0; i < THREADS; i++)
        join_thread(vm, threads[i]);
    assert_int_equal(live_bytes(vm), 0);
    vm_close(vm);
}

static elder_value counter; /* its slot holds a numbered object */

static void *increment(void *unused)
{
    const struct vm vm = vm_attach(heap);
    for (size_t left = scaled(20000); left > 0;) {
        const elder_value next = new_object(vm, 0, CELL);
        elder_value seen = 0; /* a swap that fails is an atomic load */
        REQUIRE(!elder_compare_and_swap(vm.mutator, elder_deref(counter), 0, &seen, 0));
        *(uint64_t *)elder_data(elder_deref(next)) = number_of(seen) + 1;
        left -= elder_compare_and_swap(vm.mutator, elder_deref(counter), 0, &seen, next);
    }
    elder_detach(vm.mutator);
    return unused;
}

static void compare_and_swap_loses_no_update(const char *options)
{
    const struct vm vm = open_shared(options, nullptr);
    REQUIRE(elder_add_roots(heap, &counter, 1));
    counter = new_object(vm, 1, 0);
    set_numbered(vm, &counter, 0, 0);
    collect_fully(vm);
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        threads[i] = start_thread(increment, nullptr);
    for (size_t i = 0; i < THREADS; i++)
        join_thread(vm, threads[i]);
    assert_at_least(vm_stat(vm, ELDER_STAT_COLLECTIONS), 2);
    assert_int_equal(number_of(get(vm, counter, 0)), THREADS * scaled(20000));
    vm_close(vm);
}

/* Under ThreadSanitizer, a trap inside an ordered atomic would hang. */
static void compare_and_swap_may_trap(const char *options)
{
    const bool by_barrier = options_have(options, "barrier.scheme=pages");
    const struct vm vm = vm_open(by_barrier ? "heap.max=64M,preset=throughput" : STEPWISE, options);
    list_build_fragmented(vm, &vm.roots[0], 20000);
    /* Not the head: it is the newest cell, and a page that is still being filled stays open. */
    elder_value *const middle = &vm.roots[1];
    for (*middle = vm.roots[0]; number_of(*middle) > 10000;)
        *middle = get(vm, *middle, 0);
    if (by_barrier)
        collect_fully(vm);
    else
        run_until_moved(vm, middle);
    const enum elder_statistic traps =
        by_barrier ? ELDER_STAT_BARRIER_SLOW_PATHS : ELDER_STAT_TRAPS;
    const uint64_t before = vm_stat(vm, traps);
    elder_value next = 0;
    assert_false(elder_compare_and_swap(vm.mutator, elder_deref(*middle), 0, &next, 0));
    assert_true(elder_compare_and_swap(vm.mutator, elder_deref(*middle), 0, &next, next));
    assert_at_least(vm_stat(vm, traps), before + 1);
    list_check(vm, vm.roots[0], 20000);
    vm_close(vm);
}

RUN_TESTS(TEST(compare_and_swap_may_trap, "{barrier.scheme=pages|" EACH_TRAP "}"),
          TEST(exiting_thread_is_detached, EACH_PRESET),
          TEST(others_collect_past_blocked_and_polling_threads, EACH_COLLECTOR),
          TEST(no_thread_runs_in_a_pause, EACH_COLLECTOR),
          TEST(compare_and_swap_loses_no_update, EACH_BARRIER))
