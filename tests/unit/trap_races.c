/* Threads that meet in a concurrent compaction, held at the worst moment by hooks. */
#include "cells.h"

#include "framework/base/os.h"
#include "framework/traps/faults.h"

#include <errno.h>

enum {
    CELLS = 4000,
    MIDDLE = CELLS / 2
};

static struct cells cells;
static const struct trap_back_end *real_back_end;
static const struct concurrent_compactor *real_compactor;
static unsigned faulted, installing, may_go_on, touched;

static void open_flipped(const char *options)
{
    cells = cells_make(rig_open(TRAPPING, options), CELLS, 0);
    step_until_flipped(cells.vm);
}

static void hook_faults(fault_owner *owner)
{
    struct compaction *const compaction = cells.vm.heap->compaction;
    faults_unregister(compaction->site);
    compaction->site = faults_register(cells.vm.heap, compaction->traps.heap, owner);
    REQUIRE(compaction->site != nullptr);
}

static bool count_fault(elder_heap *heap, const elder_value *word)
{
    count_up(&faulted);
    return units_trap(heap, word);
}

static bool delay_fault(elder_heap *heap, const elder_value *word)
{
    count_up(&faulted);
    await_count(&may_go_on, 1);
    return units_trap(heap, word);
}

static bool delay_install(struct traps *traps, elder_value *unit, elder_value *staged, size_t bytes,
                          bool insist)
{
    count_up(&installing);
    if (count_of(&installing) == 1)
        await_count(&may_go_on, 1);
    return real_back_end->install(traps, unit, staged, bytes, insist);
}

/* The first unit to be built then waits, claimed and gathered, for `may_go_on`. */
static void hook_installs(void)
{
    static struct trap_back_end hooked;
    struct traps *const traps = &cells.vm.heap->compaction->traps;
    hooked = *(real_back_end = traps->back_end);
    hooked.install = delay_install;
    traps->back_end = &hooked;
}

/* Gives the heap a copy of its compactor, for the caller to change. */
static struct concurrent_compactor *hook_compactor(void)
{
    static struct concurrent_compactor hooked;
    hooked = *(real_compactor = cells.vm.heap->parts.concurrent_compactor);
    cells.vm.heap->parts.concurrent_compactor = &hooked;
    return &hooked;
}

/* Counts in an immediate, so a unit that was built twice would show. */
static void *touch_middle(void *unused)
{
    const struct vm vm = vm_attach(cells.vm.heap);
    elder_object *const cell = elder_deref(cells.at[MIDDLE]);
    for (elder_value seen = 0;
         !elder_compare_and_swap(vm.mutator, cell, SPARE, &seen, (seen | 1) + 8);)
        continue;
    count_up(&touched);
    elder_detach(vm.mutator);
    return unused;
}

static void assert_touched(size_t times)
{
    assert_int_equal(get(cells.vm, cells.at[MIDDLE], SPARE), 1 + 8 * times);
}

static void two_threads_in_one_unit(const char *options)
{
    open_flipped(options);
    hook_faults(count_fault);
    hook_installs();
    const pthread_t builder = start_thread(touch_middle, nullptr);
    await_count(&installing, 1);
    const pthread_t waiter = start_thread(touch_middle, nullptr);
    await_count(&faulted, 2);
    for (size_t i = 0; i < 20; i++)
        os_yield();
    assert_int_equal(count_of(&touched), 0);
    count_up(&may_go_on);
    join_thread(cells.vm, builder);
    join_thread(cells.vm, waiter);
    assert_int_equal(count_of(&faulted), 2);
    assert_int_equal(count_of(&installing), 1);
    assert_touched(2);
    cells_close(cells);
}

static void the_cycle_waits_for_a_unit_half_built(const char *options)
{
    open_flipped(options);
    hook_installs();
    const pthread_t builder = start_thread(touch_middle, nullptr);
    await_count(&installing, 1);
    while (cycle_step(cells.vm.heap, true))
        continue;
    assert_int_equal(units_built(cells.vm), cells.vm.heap->compaction->unit_count - 1);
    assert_int_equal(heap_phase(cells.vm.heap), ELDER_PHASE_MOVING);
    count_up(&may_go_on);
    join_thread(cells.vm, builder);
    assert_touched(1);
    cells_close(cells);
}

static void a_handler_that_starts_after_the_cycle_has_ended(const char *options)
{
    open_flipped(options);
    hook_faults(delay_fault);
    const pthread_t late = start_thread(touch_middle, nullptr);
    await_count(&faulted, 1);
    step_until(cells.vm, ELDER_PHASE_IDLE);
    count_up(&may_go_on);
    join_thread(cells.vm, late);
    assert_touched(1);
    cells_close(cells);
}

/* As if a background thread, which pauses do not stop, finished the window just too late. */
static bool build_after_answering(const elder_heap *heap, const struct window *window)
{
    const bool built = real_compactor->is_built(heap, window);
    real_compactor->build_range(
        cells.vm.heap, (struct range){window->start, space_end(&heap->memory.space, window)});
    return built;
}

static void windows_are_built_while_the_verifier_runs(const char *options)
{
    open_flipped(options);
    hook_compactor()->is_built = build_after_answering;
    collect_young(cells.vm);
    assert_true(is_built(cells.vm, cells.at[MIDDLE]));
    cells_close(cells);
}

/* A background thread's steps provide huge pages, in which units wait to be installed together. */
static void touching_units_that_are_staged(const char *options)
{
    cells = cells_flip_for_staging(options);
    const struct vm vm = cells.vm;
    const struct compaction *const compaction = vm.heap->compaction;
    assert_at_least(compaction->span_count, 2);
    while (compaction->next_unit < compaction->span_units / 2)
        vm.heap->parts.concurrent_compactor->build(vm.heap, true);
    assert_int_equal(compaction->status[0], UNIT_STAGED);
    assert_int_equal(units_built(vm), 0);

    /* One that is staged, and in the same span one that is not yet. */
    const size_t in_a_span = OS_HUGE_PAGE / WORD / CELL_WORDS;
    const size_t marked[] = {in_a_span / 4, in_a_span / 4 * 3};
    for (size_t i = 0; i < COUNT(marked); i++) {
        cells_check_one(cells, marked[i]);
        set(vm, cells.at[marked[i]], SPARE, 1);
    }
    assert_int_equal(compaction->status[0], UNIT_STAGED);
    while (vm.heap->parts.concurrent_compactor->build(vm.heap, true) != 0)
        continue;
    assert_int_equal(units_built(vm), compaction->unit_count);
    for (size_t i = 0; i < COUNT(marked); i++)
        assert_int_equal(get(vm, cells.at[marked[i]], SPARE), 1);
    cells_close(cells);
}

/* Apart from its caller, since AddressSanitizer leaves the locals of a cancelled frame poisoned. */
__attribute__((noinline)) static void cancel_self_and_finish(void)
{
    const struct vm vm = vm_attach(cells.vm.heap);
    REQUIRE(pthread_cancel(pthread_self()) == 0);
    step_until(vm, ELDER_PHASE_IDLE);
}

static void *finish_with_cancellation_pending(void *finished)
{
    cancel_self_and_finish();
    count_up(finished);
    pthread_testcancel();
    FAIL("the thread was not cancelled");
}

/* It would die holding what the cycle needs. */
static void a_helping_thread_is_not_cancelled_in_a_step(const char *options)
{
    open_flipped(options);
    unsigned finished = 0;
    join_thread(cells.vm, start_thread(finish_with_cancellation_pending, &finished));
    assert_int_equal(finished, 1);
    cells_close(cells);
}

static bool trap_after_a_failed_call(elder_heap *heap, const elder_value *word)
{
    errno = EAGAIN;
    return count_fault(heap, word);
}

static void errno_outlasts_a_call_that_fails_in_a_trap(const char *options)
{
    open_flipped(options);
    hook_faults(trap_after_a_failed_call);
    errno = EDOM;
    cells_check_one(cells, MIDDLE);
    assert_int_equal(errno, EDOM);
    assert_at_least(count_of(&faulted), 1);
    cells_close(cells);
}

static unsigned stepping;

static size_t delay_build(elder_heap *heap, bool patient)
{
    if (patient) {
        count_up(&stepping);
        await_count(&may_go_on, 1);
    }
    return real_compactor->build(heap, patient);
}

static void *step_in_the_background(void *unused)
{
    cycle_step(cells.vm.heap, false);
    return unused;
}

/* It has seen the phase, and has yet to read the tables. */
static void the_cycle_waits_for_a_background_step(const char *options)
{
    open_flipped(options);
    hook_compactor()->build = delay_build;
    const pthread_t stepper = start_thread(step_in_the_background, nullptr);
    await_count(&stepping, 1);
    while (cycle_step(cells.vm.heap, true))
        continue;
    assert_int_equal(heap_phase(cells.vm.heap), ELDER_PHASE_FINISHING);
    count_up(&may_go_on);
    join_thread(cells.vm, stepper);
    cells_close(cells);
}

RUN_TESTS(TEST(two_threads_in_one_unit, EACH_TRAP),
          TEST(the_cycle_waits_for_a_unit_half_built, EACH_TRAP),
          TEST(a_handler_that_starts_after_the_cycle_has_ended, EACH_TRAP),
          TEST(windows_are_built_while_the_verifier_runs, EACH_TRAP),
          TEST(touching_units_that_are_staged, EACH_TRAP),
          TEST(a_helping_thread_is_not_cancelled_in_a_step, EACH_TRAP),
          TEST(errno_outlasts_a_call_that_fails_in_a_trap, EACH_TRAP),
          TEST(the_cycle_waits_for_a_background_step, EACH_TRAP))
