/* Ambiguous ranges that the host adds, and threads that run on stacks of the host's. */
#include "../support/lists.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <ucontext.h>

enum {
    STACK_BYTES = 512 << 10,
    LENGTH = 100
};

static void a_range_holds_objects_until_it_is_removed(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M,debug.verify=true", options);
    static uintptr_t words[4];
    REQUIRE(elder_add_ambiguous_roots(vm.heap, (char *)words + 1, sizeof words - 1));
    list_build(vm, &vm.roots[0], LENGTH);
    const elder_value list = vm.roots[0];
    words[0] = new_object(vm, 1, 0); /* not a whole word of the range */
    words[2] = list + 2 * WORD;
    vm.roots[0] = 0;
    churn(vm, 16 * MIB);
    assert_int_equal(live_bytes(vm), LENGTH * CELL);
    list_check(vm, list, LENGTH);
    elder_remove_ambiguous_roots(vm.heap, (char *)words + 1);
    assert_int_equal(live_bytes(vm), 0);

    elder_remove_ambiguous_roots(vm.heap, words);
    assert_last_error(ELDER_ERROR_MISUSE, "no ambiguous roots were added");
    REQUIRE(!elder_add_ambiguous_roots(vm.heap, words, SIZE_MAX));
    REQUIRE(!elder_add_ambiguous_roots(vm.heap, (void *)new_object(vm, 0, 8), 8));
    assert_last_error(ELDER_ERROR_MISUSE, "not memory outside the heap");
    vm_close(vm);
}

static struct vm shared;
static ucontext_t scheduler, fiber;

static elder_value new_list(void)
{
    list_build(shared, &shared.roots[0], LENGTH);
    const elder_value list = shared.roots[0];
    shared.roots[0] = 0;
    return list;
}

static void collect_much(void)
{
    churn(shared, 4 * MIB);
    collect_fully(shared);
    elder_blocking_begin(shared.mutator);
    elder_blocking_end(shared.mutator);
}

/* AddressSanitizer would keep its locals elsewhere, unless it were told of each switch. */
static __attribute__((no_sanitize("address"))) void hold_across_a_switch(void)
{
    const volatile elder_value list = new_list();
    collect_much();
    swapcontext(&fiber, &scheduler);
    list_check(shared, list, LENGTH);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the fiber writes it. */
static void start_fiber(char *stack, void (*run)(void))
{
    REQUIRE(getcontext(&fiber) == 0);
    fiber.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_BYTES};
    fiber.uc_link = &scheduler;
    makecontext(&fiber, run, 0);
    REQUIRE(swapcontext(&scheduler, &fiber) == 0);
}

/* Its frame lies below a fiber's stack that is a local of its caller. */
static __attribute__((noinline)) void take_turns(char *stack)
{
    REQUIRE(elder_add_ambiguous_roots(shared.heap, stack, STACK_BYTES));
    const volatile elder_value list = new_list();
    start_fiber(stack, hold_across_a_switch);
    collect_much();
    REQUIRE(swapcontext(&scheduler, &fiber) == 0);
    list_check(shared, list, LENGTH);
    elder_remove_ambiguous_roots(shared.heap, stack);
}

static void both_stacks_are_roots(const char *options)
{
    shared = vm_open("roots.conservative=true,heap.max=16M,debug.verify=true", options);
    alignas(16) static char apart[STACK_BYTES];
    alignas(16) char within[STACK_BYTES];
    take_turns(apart);
    take_turns(within);
    vm_close(shared);
}

/* With no limit, the main thread's stack may grow as far down as there are free addresses. */
static void a_fiber_may_lie_where_the_stack_could_grow(const char *options)
{
    struct rlimit limit;
    REQUIRE(getrlimit(RLIMIT_STACK, &limit) == 0);
    limit.rlim_cur = limit.rlim_max;
    REQUIRE(setrlimit(RLIMIT_STACK, &limit) == 0);
    shared = vm_open("roots.conservative=true,heap.max=16M", options);
    const uintptr_t below = ((uintptr_t)__builtin_frame_address(0) - 4 * MIB) & -MIB;
    char *const stack = mmap((void *)below, STACK_BYTES, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(stack != MAP_FAILED);
    take_turns(stack);
    vm_close(shared);
}

static void try_safepoints(void)
{
    const uint64_t pauses = vm_stat(shared, ELDER_STAT_PAUSES);
    REQUIRE(elder_alloc(shared.mutator, 0, 100000, 0) == nullptr);
    assert_last_error(ELDER_ERROR_MISUSE, "elder_add_ambiguous_roots");
    collect_fully(shared);
    elder_blocking_begin(shared.mutator);
    assert_last_error(ELDER_ERROR_MISUSE, "unknown stack");
    assert_int_equal(vm_stat(shared, ELDER_STAT_PAUSES), pauses);
}

static void an_unknown_stack_is_refused(const char *options)
{
    shared = vm_open("roots.conservative=true,heap.max=16M,debug.verify=true", options);
    const volatile elder_value list = new_list();
    alignas(16) static char stack[STACK_BYTES];
    start_fiber(stack, try_safepoints);
    collect_much();
    list_check(shared, list, LENGTH);
    vm_close(shared);
}

RUN_TESTS(TEST(a_fiber_may_lie_where_the_stack_could_grow, ""),
          TEST(a_range_holds_objects_until_it_is_removed, EACH_COLLECTOR),
          TEST(both_stacks_are_roots, EACH_COLLECTOR), TEST(an_unknown_stack_is_refused, ""))
