/* Forks at awkward moments. */
#include "framework/base/os.h"

#include "rig.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    HEAPS = 2
};

static elder_heap *heaps[HEAPS];
static unsigned attached;

/* The fork has stopped one heap. This runs in the one that is stopped last, and goes for the
 * other's lock. */
static void *free_the_other_heap(void *unused)
{
    const struct vm vm = vm_attach(heaps[0]);
    count_up(&attached);
    while (!elder_poll_due(vm.mutator))
        os_yield();
    elder_heap_free(heaps[1]);
    elder_detach(vm.mutator);
    return unused;
}

static void a_running_thread_frees_a_stopped_heap(const char *options)
{
    for (size_t i = 0; i < HEAPS; i++) {
        const struct vm vm = rig_open("", options);
        heaps[i] = vm.heap;
        elder_detach(vm.mutator);
    }
    const pthread_t thread = start_thread(free_the_other_heap, nullptr);
    await_count(&attached, 1);
    const pid_t child = fork();
    if (child == 0)
        _exit(0);
    int status = -1;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
    assert_int_equal(status, 0);
    REQUIRE(pthread_join(thread, nullptr) == 0);
    elder_heap_free(heaps[0]);
}

static void check_signals_are_blocked(const char *)
{
    sigset_t mask;
    REQUIRE(pthread_sigmask(SIG_BLOCK, nullptr, &mask) == 0);
    REQUIRE(sigismember(&mask, SIGSEGV) && sigismember(&mask, SIGBUS));
}

/* Hosts block all signals around a fork. It finishes the marking, which writes to an ephemeron on a
   protected card. */
static void with_all_signals_blocked(const char *options)
{
    const struct vm vm = rig_open("barrier.scheme=pages", options);
    vm.roots[0] = new_object(vm, 0, 0);
    vm.roots[1] = elder_ref(elder_ephemeron_new(vm.mutator, 0, vm.roots[0], 0));
    close_window(vm);
    vm.roots[2] = new_object(vm, 0, 0);
    promote_all(vm);
    collect_young(vm);
    vm.roots[0] = 0;
    start_cycle(vm, CYCLE_MARKS);

    sigset_t all, before;
    sigfillset(&all);
    REQUIRE(pthread_sigmask(SIG_SETMASK, &all, &before) == 0);
    assert_int_equal(status_of_child(check_signals_are_blocked, options), 0);
    check_signals_are_blocked(options);
    REQUIRE(pthread_sigmask(SIG_SETMASK, &before, nullptr) == 0);
    assert_int_equal(elder_ephemeron_key(vm.mutator, elder_deref(vm.roots[1])), 0);
    vm_close(vm);
}

RUN_TESTS(TEST(a_running_thread_frees_a_stopped_heap, ""), TEST(with_all_signals_blocked, ""))
