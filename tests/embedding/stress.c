/* debug.stress makes each of an embedder's mistakes fail at once, and names it. */
#include "../support/lists.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

/* More than two rounds of the kinds of step. */
enum {
    STEPS = 40
};

static elder_error last_report;

static void note(void *context, const elder_error *error)
{
    *(elder_error *)context = *error;
}

static struct vm open_stressed(const char *options)
{
    static const elder_embedder reporting = {
        .size = sizeof reporting, .context = &last_report, .verify_failed = note};
    const struct vm vm =
        vm_open_for("heap.max=32M,debug.stress=1,debug.verify=true", options, &reporting);
    vm.roots[0] = new_numbered(vm, 1, 64, 7);
    return vm;
}

static uint64_t reports(struct vm vm)
{
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    return vm_stat(vm, ELDER_STAT_VERIFY_FAILURES);
}

static void pass_safepoint(struct vm vm, size_t step)
{
    if (step % 3 == 0) {
        new_object(vm, 0, 0);
    } else if (step % 3 == 1) {
        elder_poll(vm.mutator);
    } else {
        elder_blocking_begin(vm.mutator);
        elder_blocking_end(vm.mutator);
    }
}

/* The object is old, and stays alive. */
static void every_stale_access_is_named(const char *options)
{
    const struct vm vm = open_stressed(options);
    for (size_t step = 0; step < STEPS; step++) {
        volatile uint64_t *const stale = elder_data(elder_deref(vm.roots[0]));
        pass_safepoint(vm, step);
        assert_int_equal(reports(vm), step);
        if (step % 2 == 0)
            assert_int_equal(*stale, 0);
        else
            *stale = 1;
        assert_int_equal(reports(vm), step + 1);
        assert_contains(last_report.message, "held across a safepoint without a root");
        assert_int_equal(number_of(vm.roots[0]), 7);
    }
    vm_close(vm);
}

static void an_address_stays_stale_for_long(const char *options)
{
    const struct vm vm = open_stressed(options);
    REQUIRE(elder_pin(vm.mutator, elder_deref(vm.roots[0])));
    const volatile uint64_t *const stale = elder_data(elder_deref(new_numbered(vm, 0, WORD, 1)));
    for (size_t step = 0; step < 4 * STEPS; step++)
        vm.roots[1] = new_numbered(vm, 0, WORD, 1);
    assert_int_equal(*stale, 0);
    assert_int_equal(reports(vm), 1);
    vm_close(vm);
}

static void it_reaches_every_kind_of_collection(const char *options)
{
    const struct vm vm = open_stressed(options);
    const bool is_default = options_have(options, "preset=gof-compressor");
    list_build(vm, &vm.roots[1], options_have(options, "full.every=2") ? 4 : STEPS);
    assert_at_least(vm_stat(vm, ELDER_STAT_MARKS), 2);
    assert_at_least(vm_stat(vm, ELDER_STAT_COMPACTIONS), 2);
    assert_at_least(vm_stat(vm, ELDER_STAT_FLIPS), is_default && !is_emulated());
    assert_int_equal(reports(vm), 0);
    vm_close(vm);
}

static ssize_t write_bytes(elder_value string)
{
    static int ends[2];
    REQUIRE(ends[1] != 0 || pipe(ends) == 0);
    return write(ends[1], elder_data(elder_deref(string)), WORD);
}

static void a_system_call_needs_a_pin(const char *options)
{
    const struct vm vm = open_stressed(options);
    for (size_t step = 0; step < 4; step++) {
        pass_safepoint(vm, step);
        REQUIRE(write_bytes(vm.roots[0]) == -1 && errno == EFAULT);
        elder_poll(vm.mutator);
        assert_int_equal(reports(vm), step + 1);
        assert_contains(last_report.message, "not pinned");
        errno = 0;
    }
    for (size_t step = 0; step < STEPS; step++) {
        REQUIRE(elder_pin(vm.mutator, elder_deref(vm.roots[0])));
        assert_int_equal(write_bytes(vm.roots[0]), WORD);
        pass_safepoint(vm, step);
        assert_int_equal(write_bytes(vm.roots[0]), WORD);
        elder_unpin(vm.mutator, elder_deref(vm.roots[0]));
        pass_safepoint(vm, step);
    }
    assert_int_equal(reports(vm), 4);
    vm_close(vm);
}

static void a_refusal_of_elders_own_is_no_mistake(const char *options)
{
    refuse_userfaultfd(EFAULT);
    refuse_mremap(EFAULT);
    const struct vm vm = open_stressed(options);
    for (size_t step = 0; step < STEPS; step++)
        pass_safepoint(vm, step);
    assert_int_equal(reports(vm), 0);
    vm_close(vm);
}

static void a_touch_in_a_blocking_region_is_named(const char *options)
{
    const struct vm vm = open_stressed(options);
    elder_blocking_begin(vm.mutator);
    assert_int_equal(number_of(vm.roots[0]), 7);
    elder_blocking_end(vm.mutator);
    assert_int_equal(reports(vm), 1);
    assert_contains(last_report.message, "blocking region");
    vm_close(vm);
}

/* A fork parks its own thread, which gives back a TLAB in the holes of a veiled window. */
static void parking_is_no_mistake(const char *options)
{
    enum {
        ENTRIES = 3000
    };
    const struct vm vm = open_stressed(options);
    elder_value *const entries = elder_push_roots(vm.mutator, ENTRIES);
    for (uint64_t i = 0, random = 1; vm_stat(vm, ELDER_STAT_PRETENURED_BYTES) < 64 * MIB; i++) {
        random = random * 6364136223846793005 + 1;
        entries[(random >> 32) % ENTRIES] = new_object(vm, 2, 3000);
        if (i % 500 != 0 || vm_stat(vm, ELDER_STAT_PRETENURED_BYTES) == 0)
            continue;
        elder_prepare_fork();
        elder_cancel_fork();
    }
    assert_int_equal(reports(vm), 0);
    vm_close(vm);
}

static void write_stale_unheard(const char *options)
{
    const struct vm vm = vm_open("heap.max=32M,debug.stress=1", options);
    const elder_value stale = new_object(vm, 1, 0);
    new_object(vm, 0, 0);
    set(vm, stale, 0, 1);
}

static void without_a_callback_it_aborts(const char *options)
{
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    const int standard_error = dup(STDERR_FILENO);
    REQUIRE(standard_error >= 0 && dup2(ends[1], STDERR_FILENO) >= 0);
    const int status = status_of_child(write_stale_unheard, options);
    dup2(standard_error, STDERR_FILENO);
    close(ends[1]);
    char printed[1024] = "";
    REQUIRE(read(ends[0], printed, sizeof printed - 1) > 0);
    assert_contains(printed, "stale address");
    REQUIRE(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
}

RUN_TESTS(TEST(parking_is_no_mistake, "heap.max=48M,debug.stress=1000000000,debug.verify=false"),
          TEST(every_stale_access_is_named, "{" EACH_COLLECTOR "|barrier.scheme=pages}"),
          TEST(an_address_stays_stale_for_long, EACH_PRESET),
          TEST(it_reaches_every_kind_of_collection, EACH_PRESET ",full.every={0|2}"),
          TEST(a_system_call_needs_a_pin, EACH_COLLECTOR),
          TEST(a_refusal_of_elders_own_is_no_mistake, ""),
          TEST(a_touch_in_a_blocking_region_is_named, EACH_PRESET),
          TEST(without_a_callback_it_aborts, ""))
