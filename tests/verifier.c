/* debug.verify and debug.stress find an embedder's mistakes at the next collection. */
#include "support/vm.h"

#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define VERIFIED "heap.max=8M,debug.verify=true,workers.background=0"

enum {
    KIND = 37,
    SLOT = 5
};

static elder_error last_report;

static void verify_failed(void *context, const elder_error *error)
{
    *(elder_error *)context = *error;
}

static const elder_embedder reporting = {
    .size = sizeof reporting, .context = &last_report, .verify_failed = verify_failed};

/* With an old object in the first root. */
static struct vm open_verified(const char *options, const elder_embedder *embedder)
{
    const struct vm vm = vm_open_for(VERIFIED, options, embedder);
    vm.roots[0] = elder_ref(elder_alloc(vm.mutator, KIND, SLOT + 2, 0));
    collect_fully(vm);
    return vm;
}

static void assert_reported_once(struct vm vm, const char *place, const char *cause)
{
    assert_int_equal(vm_stat(vm, ELDER_STAT_VERIFY_FAILURES), 0);
    collect_young(vm);
    assert_int_equal(last_report.code, ELDER_ERROR_CORRUPT);
    assert_contains(last_report.message, place);
    assert_contains(last_report.message, cause);
    collect_fully(vm);
    assert_int_equal(vm_stat(vm, ELDER_STAT_VERIFY_FAILURES), 1);
}

static void assert_slot_reported(struct vm vm, const char *cause)
{
    char place[128];
    snprintf(place, sizeof place, "object %p of kind %d: slot %d", (void *)vm.roots[0], KIND, SLOT);
    assert_reported_once(vm, place, cause);
}

static void store_without_barrier(struct vm vm)
{
    const elder_value young = new_numbered(vm, 0, WORD, 11);
    *elder_slot(elder_deref(vm.roots[0]), SLOT) = young;
}

static void skipped_barrier(const char *options)
{
    const struct vm vm = open_verified(options, &reporting);
    store_without_barrier(vm);
    assert_slot_reported(vm, "barrier");
    assert_int_equal(number_of(get(vm, vm.roots[0], SLOT)), 11);
    vm_close(vm);
}

/* Under older-first it is the pointers from young to old that must be remembered. */
static void skipped_barrier_in_a_young_object(const char *options)
{
    const struct vm vm = open_verified(options, &reporting);
    vm.roots[1] = vm.roots[0];
    churn(vm, MIB); /* more than an increment */
    vm.roots[0] = elder_ref(elder_alloc(vm.mutator, KIND, SLOT + 2, 0));
    churn(vm, vm_stat(vm, ELDER_STAT_WINDOW_BYTES)); /* or the store would be an initialising one */
    *elder_slot(elder_deref(vm.roots[0]), SLOT) = vm.roots[1];
    assert_slot_reported(vm, "barrier");
    assert_int_equal(get(vm, vm.roots[0], SLOT), vm.roots[1]);
    vm_close(vm);
}

/* The allocation collects, because of debug.stress. */
static elder_value hold_across_allocation(struct vm vm)
{
    new_object(vm, 0, 0);
    const elder_value unrooted = new_object(vm, 3, 0);
    new_object(vm, 0, 0);
    return unrooted;
}

static void forgotten_root_stored_in_a_slot(const char *options)
{
    const struct vm vm = open_verified(options, &reporting);
    const elder_value stale = hold_across_allocation(vm);
    set(vm, vm.roots[0], SLOT, stale);
    assert_slot_reported(vm, "without a root");
    assert_int_equal(get(vm, vm.roots[0], SLOT), 0);
    vm_close(vm);
}

static void forgotten_root_rooted_too_late(const char *options)
{
    const struct vm vm = open_verified(options, &reporting);
    vm.roots[1] = hold_across_allocation(vm);
    char place[128];
    snprintf(place, sizeof place, "root at %p", (void *)&vm.roots[1]);
    assert_reported_once(vm, place, "without a root");
    assert_int_equal(vm.roots[1], 0);
    vm_close(vm);
}

static void interior_pointer(const char *options)
{
    const struct vm vm = open_verified(options, &reporting);
    vm.roots[1] = new_object(vm, 0, 4 * WORD);
    set(vm, vm.roots[0], SLOT, vm.roots[1] + WORD);
    assert_slot_reported(vm, "not a live object's header");
    vm_close(vm);
}

static void skip_barrier_unheard(const char *options)
{
    const struct vm vm = open_verified(options, nullptr);
    store_without_barrier(vm);
    collect_young(vm);
}

static void without_a_callback_it_aborts(const char *options)
{
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    const int standard_error = dup(STDERR_FILENO);
    REQUIRE(standard_error >= 0 && dup2(ends[1], STDERR_FILENO) >= 0);
    const int status = status_of_child(skip_barrier_unheard, options);
    dup2(standard_error, STDERR_FILENO);
    close(ends[1]);
    char printed[1024] = "";
    REQUIRE(read(ends[0], printed, sizeof printed - 1) > 0);
    assert_contains(printed, "of kind 37: slot 5");
    REQUIRE(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
}

static void stress_collects_every_n_allocations(const char *options)
{
    const struct vm vm = vm_open("heap.max=64M,debug.stress=10", options);
    for (size_t i = 0; i < 205; i++)
        new_object(vm, 1, 0);
    assert_in_range(vm_stat(vm, ELDER_STAT_COLLECTIONS), 20, 40); /* a marking may follow each */
    vm_close(vm);
}

RUN_TESTS(TEST(skipped_barrier, EACH_GENERATIONAL_PRESET "," EACH_BARRIER),
          TEST(skipped_barrier_in_a_young_object, "preset=older-first," EACH_BARRIER),
          TEST(forgotten_root_stored_in_a_slot, EACH_PRESET ",debug.stress=1"),
          TEST(forgotten_root_rooted_too_late, EACH_PRESET ",debug.stress=1"),
          TEST(interior_pointer, EACH_PRESET), TEST(without_a_callback_it_aborts, ""),
          TEST(stress_collects_every_n_allocations, EACH_PRESET))
