/* After a fork, parent and child each have a whole heap of their own. */
#include "support/lists.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LENGTH = 8000
};

static elder_heap *heap;
static elder_value list;
static atomic_bool done;

static struct vm open_with_list(const char *defaults, const char *options)
{
    skip_if_emulated("qemu aborts when the child of a process with threads starts one");
    const struct vm vm = vm_open(defaults, options);
    heap = vm.heap;
    REQUIRE(elder_add_roots(heap, &list, 1));
    list_build_fragmented(vm, &list, LENGTH);
    return vm;
}

/* The child ruins its own list and compacts, and the parent's must not change. */
static void fork_and_part(struct vm vm)
{
    prepare_to_fork(vm);
    const pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        alarm(SECONDS_UNTIL_HUNG);
        list_check(vm, list, LENGTH);
        list_halve(vm, list);
        const uint64_t goal = vm_stat(vm, ELDER_STAT_COMPACTIONS) + 1;
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        run_until(vm, ELDER_STAT_COMPACTIONS, goal);
        list_check(vm, list, LENGTH / 2);
        assert_int_equal(live_bytes(vm), LENGTH / 2 * CELL); /* other threads' roots are gone */
        vm_close(vm);
        _exit(elder_last_error()->code);
    }
    collect_fully(vm);
    int status = -1;
    elder_blocking_begin(vm.mutator);
    REQUIRE(waitpid(child, &status, 0) == child);
    elder_blocking_end(vm.mutator);
    assert_int_equal(status, 0);
    list_check(vm, list, LENGTH);
}

static void while_idle(const char *options)
{
    const struct vm vm = open_with_list("heap.max=16M,workers.parallel=2", options);
    fork_and_part(vm);
    vm_close(vm);
}

static void in_mid_cycle(const char *options)
{
    const struct vm vm = open_with_list(STEPWISE, options);
    if (options_have(options, "test.phase=moving")) {
        run_until_moved(vm, &list);
    } else {
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        churn(vm, 64 * KIB);
    }
    fork_and_part(vm);
    vm_close(vm);
}

static void *keep_busy(void *unused)
{
    const struct vm vm = vm_attach(heap);
    while (!done) {
        list_build(vm, vm.roots, 2000);
        elder_collect(vm.mutator, ELDER_COLLECT_START);
        list_check(vm, vm.roots[0], 2000);
    }
    elder_detach(vm.mutator);
    return unused;
}

static void *fork_attached(void *unused)
{
    const struct vm vm = vm_attach(heap);
    for (size_t i = 0; i < scaled(2); i++)
        fork_and_part(vm);
    elder_detach(vm.mutator);
    return unused;
}

static void collect_in_child(const char *)
{
    const struct vm vm = vm_attach(heap);
    assert_int_equal(live_bytes(vm), LENGTH * CELL);
    list_check(vm, list, LENGTH);
    _exit(EXIT_SUCCESS);
}

static void *fork_unattached(void *unused)
{
    assert_int_equal(status_of_child(collect_in_child, ""), 0);
    return unused;
}

static void from_any_thread_while_others_run(const char *options)
{
    if (SANITIZED)
        skip_because("a sanitizer's allocator does not survive a fork among running threads");
    const struct vm vm = open_with_list("heap.max=16M", options);
    const pthread_t busy = start_thread(keep_busy, nullptr);
    const pthread_t unattached = start_thread(fork_unattached, nullptr);
    join_thread(vm, start_thread(fork_attached, nullptr));
    join_thread(vm, unattached);
    done = true;
    join_thread(vm, busy);
    assert_int_equal(live_bytes(vm), LENGTH * CELL);
    vm_close(vm);
}

static pthread_mutex_t host_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_size_t turns;

static void take_host_lock(void)
{
    pthread_mutex_lock(&host_lock);
}

static void release_host_lock(void)
{
    pthread_mutex_unlock(&host_lock);
}

/* It waits for the lock while it is running, as it would for that of a host's allocator. */
static void *use_host_lock(void *unused)
{
    const struct vm vm = vm_attach(heap);
    for (; !done; turns++) {
        take_host_lock();
        release_host_lock();
        elder_poll(vm.mutator);
    }
    elder_detach(vm.mutator);
    return unused;
}

static void check_list_in_child(const char *)
{
    list_check(vm_attach(heap), list, LENGTH);
    _exit(EXIT_SUCCESS);
}

static void await_turns(size_t count)
{
    for (const size_t goal = turns + count; turns < goal;)
        sched_yield();
}

/* The host's handler is the newer, so it runs before the library's. */
static void with_a_host_handler_that_takes_a_lock(const char *options)
{
    elder_detach(open_with_list("heap.max=16M", options).mutator);
    REQUIRE(pthread_atfork(take_host_lock, release_host_lock, release_host_lock) == 0);
    const pthread_t user = start_thread(use_host_lock, nullptr);
    for (size_t i = 0; i < 10; i++) {
        await_turns(10);
        elder_prepare_fork();
        const size_t stopped_at = turns;
        usleep(1000);
        assert_int_equal(turns, stopped_at);
        if (i % 2 == 0)
            assert_int_equal(status_of_child(check_list_in_child, ""), 0);
        else
            elder_cancel_fork();
    }
    done = true;
    REQUIRE(pthread_join(user, nullptr) == 0);
    elder_heap_free(heap);
}

RUN_TESTS(TEST(with_a_host_handler_that_takes_a_lock, EACH_COMPRESSOR_PRESET),
          TEST(while_idle, EACH_COLLECTOR),
          TEST(in_mid_cycle, EACH_TRAP ",test.phase={marking|moving}"),
          TEST(in_mid_cycle, "preset={older-first|gof},mark.concurrent=true"),
          TEST(from_any_thread_while_others_run, EACH_COLLECTOR))
