/* The parallel stop-the-world Compressor (Kermany and Petrank, section 3.2).
 *
 * The paper moves objects to fresh addresses and unmaps the old. Page faults cost more than the
 * moving, so this slides them towards the oldest window instead. A task is one source window; it
 * writes only to that window and older ones, and first waits until those have been emptied. Tasks
 * are claimed oldest first, so the oldest unfinished one never waits. */
#include "collectors/compressor/compressors.h"
#include "collectors/compressor/dense_prefix.h"
#include "collectors/compressor/sliding.h"
#include "framework/base/os.h"

static bool init(elder_heap *heap)
{
    struct compactor_state *const sliding = heap->compactor_state;
    sliding->tasks = space_table(&heap->memory.space, sizeof(struct task), TABLE_KEPT);
    sliding->occupied = space_table(&heap->memory.space, sizeof(bool), TABLE_KEPT);
    return sliding->tasks != NULL && sliding->occupied != NULL &&
           relocation_init(&sliding->relocation, heap);
}

static struct task *add_task(struct compactor_state *sliding, struct window *window,
                             elder_value *top)
{
    struct task *const task = &sliding->tasks[sliding->count++];
    task->window = window;
    task->top = top;
    return task;
}

/* The first task from this one on whose window takes part in the sliding. */
static struct task *next_target(struct task *task)
{
    while (task->window->pins != 0)
        task++;
    return task;
}

static struct placement placement_in(const elder_heap *heap, const struct task *task)
{
    return (struct placement){task->window->start, space_end(&heap->memory.space, task->window)};
}

static void plan(elder_heap *heap, const struct queue *windows, size_t slack)
{
    struct compactor_state *const sliding = heap->compactor_state;
    struct task *target = NULL;
    struct placement placement = {0};
    sliding->count = 0;
    FOR_EACH_WINDOW (window, windows) {
        if (window->pins != 0 || (target == NULL && is_dense_enough(heap, window, slack))) {
            (void)add_task(sliding, window, window->top);
            continue;
        }
        struct task *const task = add_task(sliding, window, window->start);
        sliding->occupied[space_index(&heap->memory.space, window)] = true;
        if (target == NULL) {
            target = task;
            placement = placement_in(heap, target);
        }
        if (relocation_place(heap, &sliding->relocation, window, &placement)) {
            target->top = placement.cursor;
            target = next_target(target + 1);
            placement = placement_in(heap, target);
            relocation_continue(relocation_move(&sliding->relocation, window->start), &placement);
        }
        target->top = placement.cursor;
    }
}

static void add_unmoved(elder_heap *heap)
{
    for (size_t i = 0; i < UNMOVED_COUNT; i++) {
        FOR_EACH_WINDOW (window, &heap->memory.unmoved[i]) {
            if (i != UNMOVED_RAW && window->top > window->start)
                (void)add_task(heap->compactor_state, window, window->top);
        }
    }
}

static void await_emptied(const elder_heap *heap, const struct window *own,
                          const elder_value *place)
{
    if (heap_window_of(heap, place) == own)
        return;
    const bool *const occupied =
        &heap->compactor_state->occupied[window_index(&heap->memory.layout, place)];
    for (unsigned turns = 0; __atomic_load_n(occupied, __ATOMIC_ACQUIRE);)
        os_back_off(&turns);
}

static void slide(const elder_heap *heap, const struct window *window, const struct move *move)
{
    struct compactor_state *const sliding = heap->compactor_state;
    const size_t counts[2] = {move->split, move->live - move->split};
    elder_value *const places[2] = {(elder_value *)move->to[0],
                                    move_destination(move, move->split)};
    const elder_value *from = window->start;
    for (size_t i = 0; i < 2; i++) {
        if (counts[i] != 0) {
            await_emptied(heap, window, places[i]);
            from = relocation_gather(&sliding->relocation, from, counts[i], places[i]);
        }
    }
    /* Others may come in now: the updating, which takes longer, finds the words in the cache. */
    __atomic_store_n(&sliding->occupied[space_index(&heap->memory.space, window)], false,
                     __ATOMIC_RELEASE);
    for (size_t i = 0; i < 2; i++) {
        if (counts[i] != 0)
            relocation_update(&sliding->relocation,
                              (struct range){places[i], places[i] + counts[i]});
    }
}

static void run_tasks(elder_heap *heap)
{
    struct compactor_state *const sliding = heap->compactor_state;
    for (size_t i; (i = workers_draw(&heap->workers, 1)) < sliding->count;) {
        const struct window *const window = sliding->tasks[i].window;
        const struct move *const move = relocation_move(&sliding->relocation, window->start);
        if (move->motion == MOTION_NONE)
            relocation_update_window(heap, &sliding->relocation, window);
        else
            slide(heap, window, move);
    }
}

static elder_value *survivor_of(const elder_heap *heap, elder_value *object)
{
    return relocation_survivor(&heap->compactor_state->relocation, object);
}

static void compact(elder_heap *heap, const struct queue *windows, size_t slack)
{
    struct compactor_state *const sliding = heap->compactor_state;
    const uint64_t began = os_now();
    plan(heap, windows, slack);
    stat_add(&heap->statistics, ELDER_STAT_OFFSET_NS, os_now() - began);
    add_unmoved(heap);
    relocation_update_roots(heap, &sliding->relocation);
    workers_run(&heap->workers, run_tasks, heap->memory.space.used);

    /* In age order, so that a window's own identities have left before others come in. */
    for (const struct task *task = sliding->tasks; task < sliding->tasks + windows->count; task++) {
        struct window *const window = task->window;
        struct move *const move = relocation_move(&sliding->relocation, window->start);
        if (move->motion == MOTION_NONE)
            continue;
        identity_rekey(&heap->identity, window, survivor_of);
        move->motion = MOTION_NONE;
        window_repack(window, task->top);
    }
}

const struct compactor compressor = {
    .state_size = sizeof(struct compactor_state), .init = init, .compact = compact};
