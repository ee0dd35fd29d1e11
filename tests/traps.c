/* The concurrent Compressor's traps, as the host program meets them. */
#include "support/lists.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LENGTH = 16000
};

static elder_heap *heap;
static elder_value list;

static struct vm open_after_flip(const char *options)
{
    const struct vm vm = vm_open(STEPWISE, options);
    heap = vm.heap;
    REQUIRE(elder_add_roots(heap, &list, 1));
    list_build_fragmented(vm, &list, LENGTH);
    run_until_moved(vm, &list);
    return vm;
}

static void walk_through_traps(struct vm vm)
{
    const uint64_t before = vm_stat(vm, ELDER_STAT_TRAPS);
    list_check(vm, list, LENGTH);
    assert_at_least(vm_stat(vm, ELDER_STAT_TRAPS), before + 1);
}

static void build_on_first_touch_and_keep_errno(const char *options)
{
    const struct vm vm = open_after_flip(options);
    const uint64_t goal = vm_stat(vm, ELDER_STAT_COMPACTIONS) + 1;
    errno = EDOM;
    walk_through_traps(vm);
    assert_int_equal(errno, EDOM);
    assert_at_least(vm_stat(vm, ELDER_STAT_TRAP_NS), 1);
    run_until(vm, ELDER_STAT_COMPACTIONS, goal);
    assert_int_equal(vm_stat(vm, ELDER_STAT_TRAP_BACK_END),
                     options_have(options, "compactor.traps=mprotect") ? ELDER_TRAPS_MPROTECT
                                                                       : ELDER_TRAPS_USERFAULTFD);
    assert_int_equal(vm_stat(vm, ELDER_STAT_FALLBACKS), 0);
    list_check(vm, list, LENGTH);
    vm_close(vm);
}

static void stores_and_young_collections_in_mid_compaction(const char *options)
{
    const struct vm vm = open_after_flip(options);
    const uint64_t compactions = vm_stat(vm, ELDER_STAT_COMPACTIONS);
    /* An old cell gets a new, young tail. */
    vm.roots[0] = list;
    while (number_of(vm.roots[0]) > 100)
        vm.roots[0] = get(vm, vm.roots[0], 0);
    list_build(vm, &vm.roots[1], 100);
    set(vm, vm.roots[0], 0, vm.roots[1]);
    const elder_value young = vm.roots[1];
    vm.roots[1] = 0;
    collect_young(vm);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COMPACTIONS), compactions);
    assert_int_not_equal(get(vm, vm.roots[0], 0), young);
    run_until(vm, ELDER_STAT_COMPACTIONS, compactions + 1);
    list_check(vm, list, LENGTH);
    assert_int_equal(live_bytes(vm), LENGTH * CELL);
    vm_close(vm);
}

static pthread_barrier_t together;

static void *walk_with_signals_blocked(void *unused)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, nullptr);
    const struct vm vm = vm_attach(heap);
    pthread_barrier_wait(&together);
    list_check(vm, list, LENGTH);
    elder_detach(vm.mutator);
    return unused;
}

/* They walk the same list at once, so they meet in the same units. */
static void threads_that_blocked_all_signals_trap_together(const char *options)
{
    const struct vm vm = open_after_flip(options);
    const uint64_t before = vm_stat(vm, ELDER_STAT_TRAPS);
    pthread_t threads[4];
    pthread_barrier_init(&together, nullptr, COUNT(threads));
    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start_thread(walk_with_signals_blocked, nullptr);
    for (size_t i = 0; i < COUNT(threads); i++)
        join_thread(vm, threads[i]);
    assert_at_least(vm_stat(vm, ELDER_STAT_TRAPS), before + 1);
    vm_close(vm);
}

/* A page whose touch raises SIGSEGV, or with "test.signal=bus" SIGBUS. */
static volatile char *bad_page(const char *options)
{
    void *const page = options_have(options, "test.signal=bus")
                           ? mmap(nullptr, 64, PROT_READ, MAP_SHARED, memfd_create("empty", 0), 0)
                           : mmap(nullptr, 64, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(page != MAP_FAILED);
    return page;
}

static int signal_of(const char *options)
{
    return options_have(options, "test.signal=bus") ? SIGBUS : SIGSEGV;
}

static sigjmp_buf recovery;
static void *volatile faulted_at;

static void hosts_handler(int signal, siginfo_t *information, void *)
{
    faulted_at = information->si_addr;
    siglongjmp(recovery, signal);
}

static void assert_host_handles(const volatile char *address)
{
    if (sigsetjmp(recovery, true) == 0)
        FAIL("read %d with no fault", *address);
    assert_ptr_equal(faulted_at, address);
}

static void hosts_handler_gets_only_its_own_faults(const char *options)
{
    const struct sigaction action = {.sa_sigaction = hosts_handler, .sa_flags = SA_SIGINFO};
    REQUIRE(sigaction(signal_of(options), &action, nullptr) == 0);
    const struct vm vm = open_after_flip(options);
    assert_host_handles(bad_page(options) + 17);
    walk_through_traps(vm);
    vm_close(vm);
    assert_host_handles(bad_page(options) + 18);
}

static struct sigaction replaced;
static volatile sig_atomic_t passed_on;

static void pass_on(int signal, siginfo_t *information, void *context)
{
    passed_on++;
    replaced.sa_sigaction(signal, information, context);
}

/* The next compaction puts the library's handler on top again. */
static void a_handler_installed_later_is_passed_through_once(const char *options)
{
    struct sigaction action = {.sa_sigaction = hosts_handler, .sa_flags = SA_SIGINFO};
    REQUIRE(sigaction(SIGSEGV, &action, nullptr) == 0);
    const struct vm vm = open_after_flip(options);
    action.sa_sigaction = pass_on;
    REQUIRE(sigaction(SIGSEGV, &action, &replaced) == 0);
    walk_through_traps(vm);
    assert_at_least(passed_on, 1);
    collect_fully(vm);
    passed_on = 0;
    list_build_fragmented(vm, &list, LENGTH);
    run_until_moved(vm, &list);
    walk_through_traps(vm);
    assert_host_handles(bad_page(options));
    assert_int_equal(passed_on, 1);
    vm_close(vm);
}

static volatile sig_atomic_t *reports; /* shared with the parent */

static void report_and_return(int signal)
{
    if (signal != SIGSEGV || ++*reports > 1)
        _exit(EXIT_FAILURE);
}

static void crash_with_a_reporter(const char *options)
{
    REQUIRE(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) == 0);
    const struct sigaction action = {.sa_handler = report_and_return,
                                     .sa_flags = (int)SA_RESETHAND};
    REQUIRE(sigaction(SIGSEGV, &action, nullptr) == 0);
    walk_through_traps(open_after_flip(options));
    (void)*bad_page(options);
}

static void a_one_shot_handler_runs_once(const char *options)
{
    prepare_process(options);
    reports =
        mmap(nullptr, sizeof *reports, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(reports != MAP_FAILED);
    const int status = status_of_child(crash_with_a_reporter, options);
    REQUIRE(WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV);
    assert_int_equal(*reports, 1);
}

static void crash(const char *options)
{
    REQUIRE(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) == 0);
    signal(signal_of(options), SIG_DFL); /* in place of a sanitizer's handler */
    walk_through_traps(open_after_flip(options));
    if (options_have(options, "test.signal=sent"))
        raise(SIGSEGV);
    else if (options_have(options, "test.signal=null"))
        (void)*(volatile char *)(uintptr_t)options_number(options, "test.address", 8);
    else
        (void)*bad_page(options);
}

static void with_no_handler_the_host_dies_as_usual(const char *options)
{
    prepare_process(options);
    const int status = status_of_child(crash, options);
    REQUIRE(WIFSIGNALED(status));
    assert_int_equal(WTERMSIG(status), signal_of(options));
}

/* A guard page of the host's, or a wild jump, where a compaction has built a unit. */
static void fault_in_a_moved_object(const char *options)
{
    const struct sigaction action = {.sa_sigaction = hosts_handler, .sa_flags = SA_SIGINFO};
    REQUIRE(sigaction(SIGSEGV, &action, nullptr) == 0);
    const struct vm vm = open_after_flip(options);
    walk_through_traps(vm);
    if (options_have(options, "test.phase=idle"))
        run_until(vm, ELDER_STAT_COMPACTIONS, vm_stat(vm, ELDER_STAT_COMPACTIONS) + 1);
    char *const page = (char *)(list & -(uintptr_t)getpagesize());
    REQUIRE(mprotect(page, 1, PROT_NONE) == 0);
    assert_host_handles(page + 19);
    assert_host_handles(page + 20);
    REQUIRE(mprotect(page, 1, PROT_READ | PROT_WRITE) == 0);
    list_check(vm, list, LENGTH);
    vm_close(vm);
}

/* Every other page would take two mappings each, and the kernel allows 65,530. */
static void scattered_traps_stay_under_the_mapping_limit(const char *options)
{
    enum {
        OBJECTS = 72000,
        BYTES = 4096 - WORD
    };
    static elder_value objects[OBJECTS];
    const struct vm vm = vm_open(STEPWISE ",heap.max=8G,compactor.pages_per_trap=1", options);
    REQUIRE(elder_add_roots(vm.heap, objects, OBJECTS));
    for (size_t i = 0; i < OBJECTS; i++)
        objects[i] = new_numbered(vm, 0, BYTES, i);
    for (size_t i = 0; i < OBJECTS; i += 16)
        objects[i] = 0;
    const size_t before = mapping_count();
    collect_young(vm);
    const uint64_t goal = vm_stat(vm, ELDER_STAT_COMPACTIONS) + 1;
    run_until_moved(vm, &objects[OBJECTS / 2 + 1]);
    for (size_t i = 1; i < OBJECTS; i += 2)
        REQUIRE(number_of(objects[i]) == i);
    assert_at_least(vm_stat(vm, ELDER_STAT_TRAPS), 1000);
    assert_at_most(mapping_count(), 65530 / 2); /* the host needs some too */
    run_until(vm, ELDER_STAT_COMPACTIONS, goal);
    for (size_t i = 0; i < OBJECTS; i++)
        REQUIRE(i % 16 == 0 || number_of(objects[i]) == i);
    assert_at_most(mapping_count(), before + 1000);
    vm_close(vm);
}

static void mappings_do_not_pile_up_over_cycles(const char *options)
{
    const struct vm vm = open_after_flip(options);
    const size_t before = mapping_count();
    for (size_t cycle = 0; cycle < scaled(20); cycle++) {
        list_build_fragmented(vm, &list, LENGTH / 4);
        run_until_moved(vm, &list);
        list_check(vm, list, LENGTH / 4);
    }
    collect_fully(vm);
    assert_at_most(mapping_count(), before + 100);
    vm_close(vm);
}

#define EACH_TRAP_AND_USER EACH_TRAP ",test.user={same|ordinary}"

RUN_TESTS(TEST(build_on_first_touch_and_keep_errno, EACH_COMPRESSOR_PRESET "," EACH_TRAP_AND_USER),
          TEST(stores_and_young_collections_in_mid_compaction,
               EACH_FLIP "," EACH_BARRIER ",debug.verify=true"),
          TEST(threads_that_blocked_all_signals_trap_together, EACH_TRAP_AND_USER),
          TEST(hosts_handler_gets_only_its_own_faults,
               EACH_TRAP_AND_USER ",test.signal={segv|bus}"),
          TEST(with_no_handler_the_host_dies_as_usual, EACH_TRAP ",test.signal={null|bus|sent}"),
          TEST(a_handler_installed_later_is_passed_through_once, "compactor.traps=mprotect"),
          TEST(a_one_shot_handler_runs_once, "compactor.traps=mprotect"),
          TEST(fault_in_a_moved_object, EACH_FLIP ",test.phase={moving|idle}"),
          TEST(scattered_traps_stay_under_the_mapping_limit,
               "compactor.traps=mprotect,compactor.flips=whole"),
          TEST(mappings_do_not_pile_up_over_cycles, EACH_FLIP ",compactor.pages_per_trap=1"))
