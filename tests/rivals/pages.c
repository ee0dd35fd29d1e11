/* The page-protection barrier: in the random graph, and against the kernel's rules. */
#include "../graph/play.h"
#include "../support/vm.h"

#include <elder/jit.h>
#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGES "barrier.scheme=pages,"
#define VERIFIED "debug.verify=true,test.operations=20000"
#define QUIET PAGES "heap.max=64M,heap.sizing=fixed,mark.concurrent=false,large.age=old"

static const char *lacks_traps(const struct model *model, const char *options)
{
    if (model_stat(model, ELDER_STAT_BARRIER_ROOTS_FOUND) < 50)
        return "enough remembered roots";
    if (model_stat(model, ELDER_STAT_BARRIER_SLOW_PATHS) < 10)
        return "enough traps";
    const bool cycling =
        options_have(options, "test.cycles=true") || options_have(options, "policy=cycling");
    return cycling && model_stat(model, ELDER_STAT_CYCLES) < 3 ? "enough cycles" : nullptr;
}

static void traps_find_the_roots(const char *options)
{
    model_free(play_graph(options, lacks_traps));
}

static size_t page_slots(void)
{
    return (size_t)getpagesize() / WORD;
}

static struct vm open_with_array(const char *options, size_t pages)
{
    const struct vm vm = vm_open(QUIET, options);
    vm.roots[0] = new_object(vm, pages * page_slots(), 0);
    collect_fully(vm);
    return vm;
}

/* Behind the library's back. */
static void store_plainly(struct vm vm, size_t slot, elder_value value)
{
    *(volatile elder_value *)elder_slot(elder_deref(vm.roots[0]), slot) = value;
}

static void a_page_traps_once_and_is_scanned_alone(const char *options)
{
    const struct vm vm = open_with_array(options, 100);
    const size_t slot = 50 * page_slots() + 8;
    for (uint64_t round = 1; round <= 3; round++) {
        const elder_value young = new_numbered(vm, 0, WORD, round);
        const uint64_t traps = vm_stat(vm, ELDER_STAT_BARRIER_SLOW_PATHS);
        const uint64_t words = vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED);
        *(volatile int *)&errno = EDOM;
        store_plainly(vm, slot, young);
        store_plainly(vm, slot + 1, young);
        assert_int_equal(*(volatile int *)&errno, EDOM);
        assert_int_equal(vm_stat(vm, ELDER_STAT_BARRIER_SLOW_PATHS), traps + 1);
        collect_fully(vm);
        assert_at_most(vm_stat(vm, ELDER_STAT_BARRIER_WORDS_SCANNED) - words, 2 * page_slots());
        assert_int_equal(number_of(get(vm, vm.roots[0], slot)), round);
    }
    vm_close(vm);
}

static void stores_are_plain_unless_marking_is_concurrent(const char *options)
{
    const bool plain = !options_have(options, "mark.concurrent=true");
    const struct vm vm = vm_open(QUIET, options);
    elder_fast_paths paths = {.size = sizeof paths};
    REQUIRE(elder_describe_fast_paths(vm.mutator, &paths));
    assert_int_equal(paths.stores_are_plain, plain);
    vm_close(vm);

    elder_config *const config = config_of(QUIET, options);
    elder_heap *const heap =
        elder_heap_new_checked(config, nullptr, ELDER_LAYOUT, ELDER_BARRIER_NONE, nullptr);
    assert_int_equal(heap != nullptr, plain);
    elder_heap_free(heap);
    elder_config_free(config);
}

static void assert_kernel_can_write(elder_value object)
{
    static char bytes[40 << 10];
    const size_t count = elder_byte_count(elder_deref(object));
    int ends[2];
    REQUIRE(count <= sizeof bytes && pipe(ends) == 0);
    assert_int_equal(write(ends[1], bytes, count), count);
    assert_int_equal(read(ends[0], elder_data(elder_deref(object)), count), count);
    close(ends[0]);
    close(ends[1]);
}

static void read_fills_pinned_bytes(const char *options)
{
    const size_t slots = options_number(options, "test.slots", 0);
    const size_t bytes = options_number(options, "test.bytes", 0);
    const struct vm vm = vm_open(QUIET, options);
    vm.roots[0] = new_object(vm, slots, bytes);
    /* So that the object's pages are not the ones being filled. */
    vm.roots[1] = new_object(vm, 0, 8 * KIB);
    vm.roots[2] = (elder_value)elder_alloc_pinned(vm.mutator, 0, slots, bytes);
    vm.roots[3] = (elder_value)elder_alloc_pinned(vm.mutator, 0, slots, 8 * KIB);
    collect_fully(vm);
    REQUIRE(elder_pin(vm.mutator, elder_deref(vm.roots[0])));
    for (uint64_t round = 0; round < 4; round++) {
        for (size_t i = 0; i <= 2; i += 2) {
            assert_kernel_can_write(vm.roots[i]);
            if (slots != 0 && round != 0)
                assert_int_equal(number_of(get(vm, vm.roots[i], 0)), round - 1);
            if (slots != 0)
                set_numbered(vm, &vm.roots[i], 0, round);
        }
        (round % 2 == 0 ? collect_young : collect_fully)(vm);
    }
    vm_close(vm);
}

static void store_to_every_other_page(struct vm vm, size_t pages)
{
    vm.roots[1] = new_numbered(vm, 0, WORD, 7);
    for (size_t page = 0; page < pages; page += 2)
        store_plainly(vm, page * page_slots(), vm.roots[1]);
}

static void check_every_other_page(struct vm vm, size_t pages)
{
    const elder_value young = vm.roots[1];
    collect_young(vm);
    assert_int_not_equal(vm.roots[1], young);
    for (size_t page = 0; page < pages; page += 2)
        assert_int_equal(get(vm, vm.roots[0], page * page_slots()), vm.roots[1]);
}

static void mappings_are_bounded(const char *options)
{
    enum {
        PAGE_COUNT = 20000
    };
    const struct vm vm = open_with_array(options, PAGE_COUNT);
    const size_t before = mapping_count();
    store_to_every_other_page(vm, PAGE_COUNT);
    assert_in_range(mapping_count() - before, 1000, 16500);
    check_every_other_page(vm, PAGE_COUNT);
    assert_at_most(mapping_count(), before + 16500);
    vm_close(vm);
}

static void survives_a_host_that_takes_every_mapping(const char *options)
{
    const struct vm vm = open_with_array(options, 100);
    churn(vm, KIB);
    take_all_mappings();
    store_to_every_other_page(vm, 100);
    check_every_other_page(vm, 100);
    return_mappings();
    vm_close(vm);
}

static struct vm forked;

static void store_and_check(const char *)
{
    store_to_every_other_page(forked, 100);
    check_every_other_page(forked, 100);
}

static void both_sides_of_a_fork_trap(const char *options)
{
    forked = open_with_array(options, 100);
    prepare_to_fork(forked);
    assert_int_equal(status_of_child(store_and_check, options), 0);
    store_and_check(options);
    vm_close(forked);
}

static void store_where_the_host_forbids(const char *options)
{
    (void)setrlimit(RLIMIT_CORE, &(struct rlimit){});
    (void)signal(SIGSEGV, SIG_DFL);
    const struct vm vm = open_with_array(options, 100);
    const uintptr_t page = (uintptr_t)getpagesize();
    store_plainly(vm, 0, 0);
    REQUIRE(mprotect((void *)((vm.roots[0] - WORD) & -page), page, PROT_NONE) == 0);
    store_plainly(vm, 0, 0);
}

static void another_fault_in_the_heap_still_kills(const char *options)
{
    const int status = status_of_child(store_where_the_host_forbids, options);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV);
}

static void a_thread_that_blocked_all_signals_stores(const char *options)
{
    sigset_t all;
    sigfillset(&all);
    sigdelset(&all, SIGALRM); /* the runner's */
    REQUIRE(pthread_sigmask(SIG_SETMASK, &all, nullptr) == 0);
    const struct vm vm = open_with_array(options, 100);
    set_numbered(vm, vm.roots, 50 * page_slots(), 7);
    assert_at_least(vm_stat(vm, ELDER_STAT_BARRIER_SLOW_PATHS), 1);
    collect_young(vm);
    assert_int_equal(number_of(get(vm, vm.roots[0], 50 * page_slots())), 7);
    vm_close(vm);
}

RUN_TESTS(TEST(traps_find_the_roots, PAGES EACH_BARRIER_PRESET ",{" VERIFIED "|test.threads=4,"
                                                               "test.operations=20000}"),
          TEST(traps_find_the_roots, PAGES VERIFIED
               ",{" EACH_OTHER_ENCODING "|barrier.card={128|16K}|barrier.count=true|"
               "large.threshold=512|policy=random|compactor.algorithm=two-finger|"
               "preset=gof,policy=random|preset=gof,mark.concurrent=true,policy=cycling}"),
          TEST(traps_find_the_roots,
               PAGES EACH_TRAP ",test.cycles=true,test.operations=20000,workers.background={0|2},"
                               "{debug.verify=true|test.threads=3}"),
          TEST(a_page_traps_once_and_is_scanned_alone, ""),
          TEST(stores_are_plain_unless_marking_is_concurrent, "mark.concurrent={false|true}"),
          TEST(read_fills_pinned_bytes, "test.slots={0|3|9000},test.bytes={100|40000}"),
          TEST(mappings_are_bounded, "heap.max=2G,heap.sizing=adaptive"),
          TEST(survives_a_host_that_takes_every_mapping, "workers.parallel=1"),
          TEST(both_sides_of_a_fork_trap, "workers.parallel=1"),
          TEST(another_fault_in_the_heap_still_kills, ""),
          TEST(a_thread_that_blocked_all_signals_stores, ""))
