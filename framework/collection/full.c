/* Collections of the whole heap, with the world stopped and no cycle's work in progress. See
   full.h. */
#include "framework/collection/full.h"

#include "framework/base/os.h"
#include "framework/collection/driver.h"
#include "framework/collection/evacuation.h"
#include "framework/collection/sweep.h"
#include "framework/memory/remnants.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/reclaim.h"
#include "framework/runtime/remembered_set.h"

void full_mark(elder_heap *heap, bool exact)
{
    CHECK_STOPPED(heap);
    const uint64_t began = os_now();
    const size_t used = heap->memory.space.used;
    (void)incoming_charge(&heap->memory.incoming, &heap->memory.space, 0);
    holes_withdraw(&heap->memory.young_holes);
    (void)ambiguous_pin(heap, AMBIGUOUS_ALL);
    struct queue *queue;
    for (size_t i = 0; (queue = memory_queue(&heap->memory, i)) != nullptr; i++) {
        FOR_EACH_WINDOW (window, queue) {
            if (window->use == WINDOW_SMALL)
                marks_prepare(&heap->memory.marks, window, false);
        }
    }
    FOR_EACH_LARGE (large, &heap->memory.large.young)
        marks_prepare_large(&heap->memory.marks, large);
    FOR_EACH_LARGE (large, &heap->memory.large.old)
        marks_prepare_large(&heap->memory.marks, large);
    heap->parts.marker->mark(heap);
    pins_end_brief(&heap->pins);
    const struct census census = sweep_all(heap, exact);

    const uint64_t ns = os_now() - began;
    stat_add(&heap->statistics, ELDER_STAT_COLLECTIONS, 1);
    stat_add(&heap->statistics, ELDER_STAT_MARK_NS, ns);
    driver_note_trace(heap, &census, ns);
    driver_note_action(heap, (elder_outcome){ELDER_ACTION_MARK, used, heap->memory.space.used, ns});
}

/* A marking and the collection that it serves count as one. */
static void note_full(elder_heap *heap, bool marked, elder_outcome outcome)
{
    if (marked) {
        driver_note_compaction(heap, outcome.ns);
    } else {
        stat_add(&heap->statistics, ELDER_STAT_COLLECTIONS, 1);
        driver_note_trace(heap, &(struct census){.live = outcome.survived}, outcome.ns);
    }
    stat_add(&heap->statistics, ELDER_STAT_FULL_COLLECTIONS, 1);
    driver_note_action(heap, outcome);
}

static void remember_all(elder_heap *heap)
{
    struct scan scan = {.heap = heap, .remembers = true};
    struct queue *queue;
    for (size_t i = 0; (queue = memory_queue(&heap->memory, i)) != nullptr; i++) {
        FOR_EACH_WINDOW (window, queue)
            scan_window(&scan, window);
    }
}

/* The objects of a window with pins need room elsewhere, since nothing slides into such a window.
 */
static void add_targets(struct space *space, struct queue *windows)
{
    size_t live = 0, targets = 0, others = 0;
    FOR_EACH_WINDOW (window, windows) {
        if (window_should_stay(window))
            continue;
        live += window->live * WORD;
        *(window_is_obstructed(space, window) ? &others : &targets) += 1;
    }
    /* An eighth more, for the ends of the windows. */
    const size_t wanted =
        min_size(divide_up(live + live / 8, space->window_bytes), targets + others);
    while (targets++ < wanted && queue_extend(space, windows, STAMP_OLD, ANY_TAKER) != nullptr)
        continue;
}

/* For a compactor that can only leave a thinned window alone, or treat it as whole. */
static void back_thinned(struct space *space, const struct queue *windows)
{
    FOR_EACH_WINDOW (window, windows) {
        if (window->pinned == 0 && window_is_thinned(space, window))
            (void)space_back(space, window, space->window_bytes - window->resident);
    }
}

/* The gaps that a compaction has left around pins are given back, or else filled. Where nothing
 * moves, all are filled. */
static void shed_gaps(elder_heap *heap, struct window *window)
{
    struct memory *const memory = &heap->memory;
    if (window->tams == window->top && !window->inherited &&
        (window->pinned != 0 ? !remnant_thin(memory, window)
                             : heap->settings.compactor.never_moves) &&
        window != heap_oldest(heap)->windows.last)
        holes_offer(&memory->holes, window, holes_survey(&memory->holes, &memory->marks, window));
}

void full_compact(elder_heap *heap, bool marked, bool exact)
{
    if (!marked)
        full_mark(heap, exact);
    const uint64_t began = os_now();
    const size_t used = heap->memory.space.used;
    holes_withdraw(&heap->memory.holes);
    remembered_scan(&(struct scan){.heap = heap, .forgets = true});
    (void)ambiguous_pin(heap, AMBIGUOUS_ALL);
    large_promote_all(&heap->memory.large);
    struct queue windows = {};
    for (size_t i = heap->settings.generation_count; i-- > 0;)
        queue_splice(&windows, &heap->memory.generations[i].windows);
    queue_splice(&windows, &heap->memory.young_remnants);
    if (heap->parts.compactor->constraints.moves_around_pins)
        add_targets(&heap->memory.space, &windows);
    else if (!heap->settings.compactor.never_moves)
        back_thinned(&heap->memory.space, &windows);

    const size_t slack =
        exact ? 0
              : heap->parts.rules.compaction->prefix_slack(heap->memory.space.window_bytes) / WORD;
    barrier_expose_all(heap);
    heap->parts.compactor->compact(heap, &windows, slack);

    struct generation *const oldest = heap_oldest(heap);
    for (struct window *window; (window = queue_take(&windows)) != nullptr;) {
        if (window->top == window->start) {
            reclaim_window(heap, window);
        } else {
            window->holes = 0;
            generation_append(&heap->memory.space, oldest, window);
            oldest->windows.open = !window->inherited;
            crossings_update(&heap->memory.crossings, window);
        }
    }

    FOR_EACH_WINDOW (window, &oldest->windows)
        shed_gaps(heap, window);
    pins_end_brief(&heap->pins);
    if (oldest->stamp != STAMP_OLD)
        remember_all(heap);
    else
        owners_forget_touched(heap);

    const uint64_t ns = os_now() - began;
    driver_set_exact(heap, exact);
    stat_add(&heap->statistics, ELDER_STAT_COMPACTIONS, !heap->settings.compactor.never_moves);
    stat_add(&heap->statistics, ELDER_STAT_COMPACT_NS, ns);
    stat_set(&heap->statistics, ELDER_STAT_TRAP_BACK_END, ELDER_TRAPS_NONE);
    note_full(heap, true, (elder_outcome){ELDER_ACTION_COMPACT, used, heap->memory.space.used, ns});
}

void full_copy(elder_heap *heap, bool marked, bool exact)
{
    /* Windows that cannot move are read as roots, and only marks can tell their dead. */
    bool needs_marks = heap->pins.count != 0 || (exact && heap->pins.brief != nullptr) ||
                       !evacuation_fits_all(heap);
    for (size_t i = 0; i < UNMOVED_COUNT; i++)
        needs_marks = needs_marks || (i != UNMOVED_LARGE && heap->memory.unmoved[i].count != 0);
    if (needs_marks && !marked) {
        full_mark(heap, exact);
        marked = true;
    }
    if (marked && !evacuation_fits_all(heap)) {
        full_compact(heap, true, exact);
        return;
    }
    const uint64_t began = os_now();
    const size_t used = heap->memory.space.used;
    holes_withdraw(&heap->memory.holes);
    const size_t survived = evacuation_run_all(heap);
    /* A collector with access barriers knows only old windows. */
    if (heap->settings.compactor.needs_access_barriers && heap->memory.young_remnants.count != 0)
        evacuation_promote_all(heap);

    const uint64_t ns = os_now() - began;
    driver_set_exact(heap, exact);
    stat_add(&heap->statistics, ELDER_STAT_COPY_NS, ns);
    note_full(heap, marked, (elder_outcome){ELDER_ACTION_COPY_ALL, used, survived, ns});
}
