/* glibc takes a program's thread-local storage out of each thread's stack. The library's threads
 * must have their whole stack even so. */
#include "../support/lists.h"

#include <elder/observe.h>
#include <stdatomic.h>
#include <unistd.h>

static thread_local volatile char ballast[3 * MIB];
static atomic_size_t room_in_the_background;

static void measure_stack(void *, const elder_event *)
{
    ballast[0] = 1;
    if (gettid() == getpid())
        return;
    pthread_attr_t attributes;
    void *lowest;
    size_t bytes;
    REQUIRE(pthread_getattr_np(pthread_self(), &attributes) == 0);
    REQUIRE(pthread_attr_getstack(&attributes, &lowest, &bytes) == 0);
    pthread_attr_destroy(&attributes);
    room_in_the_background = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)lowest;
}

static void threads_start_and_have_their_stack(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M,workers.parallel=2,workers.background=1", options);
    list_build(vm, vm.roots, 20000);
    collect_fully(vm);
    REQUIRE(elder_add_observer(vm.heap, measure_stack, nullptr));
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    assert_int_equal(vm_stat(vm, ELDER_STAT_WORKERS), 2);
    elder_blocking_begin(vm.mutator);
    while (room_in_the_background == 0)
        usleep(1000);
    elder_blocking_end(vm.mutator);
    assert_at_least(room_in_the_background, MIB / 4 * 3);
    list_check(vm, vm.roots[0], 20000);
    vm_close(vm);
}

RUN_TESTS(TEST(threads_start_and_have_their_stack, ""))
