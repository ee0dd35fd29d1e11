/* A fork has stopped one heap, and waits for a thread that runs in another. */
#include "framework/os.h"

#include "rig.h"

#include <sys/wait.h>
#include <unistd.h>

enum {
    HEAPS = 2
};

static elder_heap *heaps[HEAPS];
static unsigned attached;

/* Runs in the heap that is stopped last, and goes for the other's lock. */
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
    const pthread_t thread = start_thread(free_the_other_heap, NULL);
    await_count(&attached, 1);
    const pid_t child = fork();
    if (child == 0)
        _exit(0);
    int status = -1;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
    assert_int_equal(status, 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
    elder_heap_free(heaps[0]);
}

RUN_TESTS(TEST(a_running_thread_frees_a_stopped_heap, ""))
