/* The parallel stop-the-world Compressor (Kermany and Petrank, section 3.2).
 *
 * The paper moves objects to fresh addresses and unmaps the old. Page faults cost more than the
 * moving, so this slides them towards the oldest window instead. A task is one source window; it
 * writes only to that window and to earlier tasks', and first waits until those have been emptied.
 * Tasks are claimed in order, so the first unfinished one never waits.
 *
 * Nothing slides into a window that has pins or is thinned. Those are emptied last, but for the
 * pinned objects, into whatever room the others have left. */
#include "collectors/compressor/compressors.h"
#include "collectors/compressor/dense_prefix.h"
#include "collectors/compressor/sliding.h"
#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/memory/remnants.h"

static bool init(elder_heap *heap)
{
    struct compactor_state *const sliding = heap->compactor_state;
    sliding->tasks = space_table(&heap->memory.space, sizeof(struct task), TABLE_KEPT);
    sliding->occupied = space_table(&heap->memory.space, sizeof(bool), TABLE_KEPT);
    return sliding->tasks != nullptr && sliding->occupied != nullptr &&
           relocation_init(&sliding->relocation, heap);
}

static struct task *add_task(struct compactor_state *sliding, struct window *window,
                             elder_value *top)
{
    struct task *const task = &sliding->tasks[sliding->count++];
    task->window = window;
    task->top = top;
    task->is_target = false;
    return task;
}

/* Null if there is none. */
static struct task *next_target(const struct compactor_state *sliding, struct task *task)
{
    while (++task < sliding->tasks + sliding->count) {
        if (task->is_target)
            return task;
    }
    return nullptr;
}

static struct placement placement_in(const elder_heap *heap, const struct task *task)
{
    return (struct placement){task->window->start, space_end(&heap->memory.space, task->window)};
}

/* Where the next live word goes. */
struct finger {
    struct task *target; /* Null until a window moves */
    struct placement placement;
};

static void place(const elder_heap *heap, struct finger *finger, const struct window *window)
{
    const struct compactor_state *const sliding = heap->compactor_state;
    if (relocation_place(heap, &sliding->relocation, window, &finger->placement)) {
        finger->target->top = finger->placement.cursor;
        finger->target = next_target(sliding, finger->target);
        assert(finger->target != nullptr);
        finger->placement = placement_in(heap, finger->target);
        relocation_continue(relocation_move(&sliding->relocation, window->start),
                            &finger->placement);
    }
    finger->target->top = finger->placement.cursor;
}

static bool is_emptied_last(const elder_heap *heap, const struct window *window)
{
    return !window_should_stay(window) && window_is_obstructed(&heap->memory.space, window);
}

static void plan_sliding(elder_heap *heap, struct finger *finger, struct window *window,
                         size_t slack)
{
    struct compactor_state *const sliding = heap->compactor_state;
    if (window_should_stay(window) ||
        (finger->target == nullptr && is_dense_enough(heap, window, slack))) {
        (void)add_task(sliding, window, window->top);
        return;
    }
    struct task *const task = add_task(sliding, window, window->start);
    task->is_target = true;
    sliding->occupied[space_index(&heap->memory.space, window)] = true;
    if (finger->target == nullptr)
        *finger = (struct finger){task, placement_in(heap, task)};
    place(heap, finger, window);
}

static void plan_emptying(elder_heap *heap, struct finger *finger, struct window *window,
                          size_t slack)
{
    struct compactor_state *const sliding = heap->compactor_state;
    const bool has_room =
        finger->target != nullptr &&
        (window->live <= (size_t)(finger->placement.end - finger->placement.cursor) ||
         next_target(sliding, finger->target) != nullptr);
    const bool moves = has_room && !is_dense_enough(heap, window, slack);
    (void)add_task(sliding, window, moves ? window->start : window->top);
    if (moves)
        place(heap, finger, window);
}

static void plan(elder_heap *heap, const struct queue *windows, size_t slack)
{
    struct compactor_state *const sliding = heap->compactor_state;
    struct finger finger = {};
    sliding->count = 0;
    FOR_EACH_WINDOW (window, windows) {
        if (!is_emptied_last(heap, window))
            plan_sliding(heap, &finger, window, slack);
    }
    FOR_EACH_WINDOW (window, windows) {
        if (is_emptied_last(heap, window))
            plan_emptying(heap, &finger, window, slack);
    }
    FOR_EACH_PIN (pin, &heap->pins) {
        if (relocation_move(&sliding->relocation, pin->object)->motion != MOTION_NONE)
            relocation_keep(heap, &sliding->relocation, pin->object);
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
        back_off(&turns);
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
        if (move->motion != MOTION_NONE)
            slide(heap, window, move);
        if (move->motion == MOTION_NONE || move->has_staying)
            relocation_update_window(heap, &sliding->relocation, window);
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

    /* In order, so that a window's own hashes have left before others come in. */
    for (const struct task *task = sliding->tasks; task < sliding->tasks + windows->count; task++) {
        struct window *const window = task->window;
        struct move *const move = relocation_move(&sliding->relocation, window->start);
        if (move->motion == MOTION_NONE)
            continue;
        hashes_rekey(&heap->hashes, window, survivor_of);
        move->motion = MOTION_NONE;
        if (move->has_staying)
            remnant_make(&heap->memory, window);
        else
            window_repack(window, task->top);
    }
}

const struct compactor compressor = {.constraints = {.moves_around_pins = true},
                                     .state_size = sizeof(struct compactor_state),
                                     .init = init,
                                     .compact = compact};
