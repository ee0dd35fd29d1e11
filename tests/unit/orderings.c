/* Each case passes work between two threads through one of the library's release and acquire
 * pairs, and through nothing else. So ThreadSanitizer reports a race if either half is weakened.
 *
 * The threads take turns by relaxed flags: the rig's counters, a lock or a join would give the
 * order themselves. */
#include "cells.h"

#include "framework/base/os.h"

enum {
    CELLS = 4000
};

static struct cells cells;

/* ---- Taking turns ---- */

static void (*first_turn)(struct vm vm);
static pthread_t other;
static bool turn_taken, may_leave;

static void await_flag(const bool *flag)
{
    while (!RELAXED_LOAD(flag))
        os_yield();
}

static void *take_first_turn(void *unused)
{
    const struct vm vm = vm_attach(cells.vm.heap);
    first_turn(vm);
    RELAXED_STORE(&turn_taken, true);
    await_flag(&may_leave);
    elder_detach(vm.mutator);
    return unused;
}

/* The other thread stays running until it is dismissed, so there can be no pause meanwhile. */
static void let_another_thread(void (*turn)(struct vm vm))
{
    first_turn = turn;
    other = start_thread(take_first_turn, nullptr);
    await_flag(&turn_taken);
}

static void dismiss_and_close(void)
{
    RELAXED_STORE(&may_leave, true);
    join_thread(cells.vm, other);
    step_until(cells.vm, ELDER_PHASE_IDLE);
    cells_check(cells);
    vm_close(cells.vm);
}

/* ---- Workers ---- */

static pthread_t poster;
static bool worker_joined;
static unsigned results;

static bool is_posted(struct workers *workers)
{
    mutex_lock(&workers->lock);
    const bool posted = workers->job != nullptr;
    mutex_unlock(&workers->lock);
    return posted;
}

/* The worker ends after the poster's last use of their lock. */
static void finish_late(elder_heap *heap)
{
    if (pthread_equal(pthread_self(), poster)) {
        await_flag(&worker_joined);
        return;
    }
    RELAXED_STORE(&worker_joined, true);
    while (is_posted(&heap->workers))
        os_yield();
    results++;
}

static void busy_publishes_a_jobs_results(const char *options)
{
    const struct vm vm = rig_open("workers.parallel=2", options);
    poster = pthread_self();
    stop_the_world(vm);
    workers_run(&vm.heap->workers, finish_late, SIZE_MAX);
    assert_int_equal(results, 1);
    start_the_world(vm);
    vm_close(vm);
}

/* ---- The page barrier ---- */

static void store_in_first_cell(struct vm vm)
{
    set(vm, cells.at[0], SPARE, 1);
}

static void locked_publishes_what_is_protected(const char *options)
{
    cells = cells_make(rig_open("barrier.scheme=pages", options), CELLS, CELLS);
    collect_fully(cells.vm);
    const uint64_t before = vm_stat(cells.vm, ELDER_STAT_BARRIER_SLOW_PATHS);
    let_another_thread(store_in_first_cell);
    set(cells.vm, cells.at[CELLS / 2], SPARE, 1);
    assert_int_equal(stat_get(&cells.vm.heap->statistics, ELDER_STAT_BARRIER_SLOW_PATHS),
                     before + 2);
    dismiss_and_close();
}

/* ---- Planning ---- */

static void take_a_planning_step(struct vm vm)
{
    REQUIRE(cycle_step(vm.heap, true));
}

/* Each step places a source, where the last one left off. */
static void driven_publishes_a_serial_step(const char *options)
{
    cells = cells_make(rig_open(TRAPPING, options), CELLS, 0);
    start_cycle(cells.vm, CYCLE_COMPACTS);
    step_until(cells.vm, ELDER_PHASE_PLANNING);
    let_another_thread(take_a_planning_step);
    take_a_planning_step(cells.vm);
    assert_int_equal(cells.vm.heap->compaction->source_count, 2);
    dismiss_and_close();
}

/* Later windows have too many slots, so the one that was read is adopted and moves after all. */
static struct window *unread;

static void leave_a_window_unread(struct vm vm)
{
    unread->top -= CELL_WORDS;
    incoming_leave_unread(&vm.heap->memory.incoming, unread);
}

/* As a pause does, for a background thread that it has not stopped. */
static void unread_publishes_a_promoted_window(const char *options)
{
    cells = cells_make(rig_open(BOUNDED_FLIPS, options), CELLS, 0);
    start_cycle(cells.vm, CYCLE_MARKS);
    step_until(cells.vm, ELDER_PHASE_MARKING);
    hold_phase(cells.vm);
    (void)new_sized(cells.vm, 2, CELL_WORDS, 0);
    unread = window_of(cells.vm, new_sized(cells.vm, 2, CELL_WORDS, 0));
    promote_all(cells.vm);
    REQUIRE(incoming_take_unread(&cells.vm.heap->memory.incoming) == unread);
    let_another_thread(leave_a_window_unread);
    assert_int_equal(cells.vm.heap->parts.concurrent_compactor->help_plan(cells.vm.heap),
                     RIG_WINDOW);
    dismiss_and_close();
}

/* ---- Moving ---- */

/* A source has several units, whatever the size of a page. */
static struct compaction *open_flipped(const char *options)
{
    cells =
        cells_make(rig_open(TRAPPING ",heap.window=256K,barrier.scheme=cards", options), CELLS, 0);
    step_until_flipped(cells.vm);
    return cells.vm.heap->compaction;
}

static const elder_value *place_of(size_t unit)
{
    const struct compaction *const compaction = cells.vm.heap->compaction;
    return compaction->base + unit * compaction->traps.unit_words;
}

static void build_unit(size_t unit)
{
    REQUIRE(units_build_at(cells.vm.heap, place_of(unit)));
}

/* A unit's words come through the kernel, where the sanitizer loses them. Its crossings do not. */
static void check_crossing(size_t unit)
{
    const elder_heap *const heap = cells.vm.heap;
    const size_t granule =
        word_index(&heap->memory.layout, place_of(unit)) >> heap->memory.crossings.granule_bits;
    REQUIRE(heap->memory.crossings.raw_words[granule] == heap->compaction->origins[unit].raw);
    /* The sanitizer remembers only the last few writes to neighbouring bytes. */
    for (size_t i = 1;
         i < heap->compaction->traps.unit_words >> heap->memory.crossings.granule_bits; i++)
        REQUIRE(heap->memory.crossings.raw_words[granule + i] < CELL_WORDS);
}

static void build_first_unit(struct vm)
{
    build_unit(0);
}

static void status_publishes_a_handled_unit(const char *options)
{
    const struct compaction *const compaction = open_flipped(options);
    let_another_thread(build_first_unit);
    assert_true(units_is_built(compaction, place_of(0)));
    check_crossing(0);
    dismiss_and_close();
}

static void stage_first_units(struct vm vm)
{
    REQUIRE(vm.heap->parts.concurrent_compactor->build(vm.heap, true) != 0);
}

static void status_publishes_a_staged_unit(const char *options)
{
    cells = cells_flip_for_staging(options);
    const struct vm vm = cells.vm;
    let_another_thread(stage_first_units);
    assert_int_equal(RELAXED_LOAD(&vm.heap->compaction->status[0]), UNIT_STAGED);
    build_unit(0);
    check_crossing(0);
    dismiss_and_close();
}

static void build_until_emptied(size_t unit)
{
    while (RELAXED_LOAD(&cells.vm.heap->compaction->emptied) == nullptr)
        build_unit(unit++);
}

/* With `debug.verify`, that writes over the window. */
static void recycle_first_source(void)
{
    elder_heap *const heap = cells.vm.heap;
    assert_ptr_equal(RELAXED_LOAD(&heap->compaction->emptied), heap->compaction->first_source);
    assert_true(heap->parts.concurrent_compactor->recycle(heap));
}

static void unread_publishes_that_a_source_was_read(const char *options)
{
    const struct compaction *const compaction = open_flipped(options);
    let_another_thread(build_first_unit);
    assert_null(RELAXED_LOAD(&compaction->emptied));
    build_until_emptied(1);
    recycle_first_source();
    dismiss_and_close();
}

static void empty_first_source(struct vm)
{
    build_until_emptied(0);
}

static void emptied_publishes_a_source(const char *options)
{
    open_flipped(options);
    let_another_thread(empty_first_source);
    recycle_first_source();
    dismiss_and_close();
}

static void build_every_unit(struct vm vm)
{
    for (size_t unit = 0; unit < vm.heap->compaction->unit_count; unit++)
        build_unit(unit);
}

/* The last unit is updated after the last source has been pushed. */
static void units_built_publishes_the_last_unit(const char *options)
{
    const struct compaction *const compaction = open_flipped(options);
    elder_heap *const heap = cells.vm.heap;
    const size_t words = (size_t)(heap_oldest(heap)->windows.last->top - compaction->base);
    let_another_thread(build_every_unit);
    while (heap->parts.concurrent_compactor->recycle(heap))
        continue;
    size_t bytes = 0;
    assert_int_equal(heap->parts.concurrent_compactor->move(heap, &bytes), COMPACTION_ADVANCES);
    check_crossing((words - 1) / compaction->traps.unit_words);
    dismiss_and_close();
}

/* The two units have no source in common. */
static void buffers_taken_publishes_a_buffer(const char *options)
{
    const struct compaction *const compaction = open_flipped(options);
    let_another_thread(build_first_unit);
    cells_check_one(cells, CELLS / 2);
    assert_int_equal(RELAXED_LOAD(&compaction->traps.buffers_taken), 0);
    dismiss_and_close();
}

/* With userfaultfd, a staging buffer orders one builder after another. */
#define UNBUFFERED "compactor.mode=concurrent,compactor.traps=mprotect"

RUN_TESTS(TEST(busy_publishes_a_jobs_results, ""), TEST(locked_publishes_what_is_protected, ""),
          TEST(driven_publishes_a_serial_step, UNBUFFERED),
          TEST(unread_publishes_a_promoted_window, UNBUFFERED),
          TEST(status_publishes_a_handled_unit, UNBUFFERED),
          TEST(status_publishes_a_staged_unit, UNBUFFERED ",barrier.scheme=cards"),
          TEST(unread_publishes_that_a_source_was_read, UNBUFFERED),
          TEST(emptied_publishes_a_source, UNBUFFERED),
          TEST(units_built_publishes_the_last_unit, UNBUFFERED),
          TEST(buffers_taken_publishes_a_buffer,
               "compactor.mode=concurrent,compactor.traps=userfaultfd"))
