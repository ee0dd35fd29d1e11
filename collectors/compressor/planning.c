/* Planning a flip while the program runs. See planning.h. */
#include "collectors/compressor/planning.h"

#include "collectors/compressor/reading.h"
#include "collectors/compressor/to_space.h"
#include "framework/memory/remnants.h"

enum {
    OWNED_AT_ONCE = 16 << 10,
    SORTED_AT_ONCE = 4096, /* slots */
    BYTES_PER_SLOT = 32,   /* that could be read in the time that one is listed */
    OVERRUN = 2, /* times its bound: the most that a flip takes on, after stores since the plan */
    MOST_DELAYS = 32, /* of one flip, by mutators that store faster than their slots are listed */
};

/* ---- Placing ---- */

static void open_target(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;

    struct window *const target = compaction->to_space.stretch.first + compaction->target_count++;
    space_furnish(&heap->memory.space, target);
    window_set_stamp(&heap->memory.space, target, STAMP_OLD);
    queue_append(&compaction->targets, target);
    compaction->placement =
        (struct placement){target->start, space_end(&heap->memory.space, target)};
}

/* The source's ranks [first, end) have just been placed, ending at the cursor. */
static void note_origins(elder_heap *heap, const struct window *window, size_t first, size_t end)
{
    struct compaction *const compaction = heap->compaction;
    if (first == end)
        return;
    const size_t unit_words = compaction->traps.unit_words;
    const size_t after = (size_t)(compaction->placement.cursor - to_space_range(heap).first);
    const size_t place = after - (end - first);
    for (size_t at = round_up(place, unit_words); at < after; at += unit_words) {
        const size_t rank = first + at - place;
        elder_value *const word = relocation_select(compaction->relocation, window, rank);
        const struct sighting holder = marks_object_at(&heap->memory.marks, word);
        const size_t raw = holder.object != nullptr && word > holder.object
                               ? (size_t)(holder.extent.end - word)
                               : 0;
        compaction->origins[at / unit_words] =
            (struct unit_origin){word, (uint32_t)rank, (uint32_t)raw};
    }
    source_at(heap, window->start)->unread +=
        (uint32_t)(divide_up(after, unit_words) - place / unit_words);
    /* The crossing map is written with each unit. */
    compaction->targets.last->crossed = compaction->targets.last->top =
        compaction->placement.cursor;
}

static void plan_window(elder_heap *heap, struct window *window)
{
    struct compaction *const compaction = heap->compaction;
    struct source *const source = source_at(heap, window->start);
    *source = (struct source){};
    if (window_is_thinned(&heap->memory.space, window))
        source_linger(heap, source);
    heap_lock(heap);
    space_hold(&heap->memory.space, window);
    memory_borrow(&heap->memory, window, &compaction->leaving);
    heap_unlock(heap);
    *(compaction->last_source != nullptr ? &compaction->last_source->next
                                         : &compaction->first_source) = source;
    compaction->last_source = source;
    compaction->source_count++;
    if (compaction->target_count == 0)
        open_target(heap);
    struct move *const move = relocation_move(compaction->relocation, window->start);
    const bool splits =
        relocation_place(heap, compaction->relocation, window, &compaction->placement);
    note_origins(heap, window, 0, move->split);
    if (splits) {
        open_target(heap);
        relocation_continue(move, &compaction->placement);
        note_origins(heap, window, move->split, move->live);
    }
}

void planning_reset(struct compaction *compaction)
{
    compaction->leaving = compaction->targets = (struct queue){};
    compaction->placement = (struct placement){};
    compaction->first_source = compaction->last_source = nullptr;
    compaction->source_count = compaction->target_count = compaction->slot_count = 0;
    compaction->lingering_count = compaction->lingering_bytes = 0;
    compaction->is_caught_up = false;
}

void planning_forget_move(elder_heap *heap, const struct source *source)
{
    source_move(heap, source)->motion = MOTION_NONE;
    space_let_go(&heap->memory.space, source_window(heap, source));
}

void planning_retract(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    heap_lock(heap);
    for (const struct source *source = compaction->first_source; source != nullptr;
         source = source->next)
        planning_forget_move(heap, source);
    queue_insert(&heap_oldest(heap)->windows, heap_oldest(heap)->windows.first,
                 &compaction->leaving);
    heap_unlock(heap);
    /* A unit is built as far as its window's top. */
    FOR_EACH_WINDOW (target, &compaction->targets)
        target->top = target->start;
    planning_reset(compaction);
}

/* ---- The paper's form ---- */

static bool may_move(const elder_heap *heap, struct window *window)
{
    if (window->inherited)
        return false;
    marks_adopt(&heap->memory.marks, window);
    return window->live != 0 && !window_should_stay(window);
}

static enum compaction_step plan_whole(elder_heap *heap, size_t *bytes)
{
    struct compaction *const compaction = heap->compaction;
    const struct queue *const oldest = &heap_oldest(heap)->windows;
    heap_lock(heap);
    const bool is_preparing = to_space_prepare_some(heap);
    heap_unlock(heap);
    struct window *const window =
        compaction->passed != nullptr ? compaction->passed->next : oldest->first;
    if (window == nullptr || (window == oldest->last && oldest->open)) {
        if (!is_preparing)
            compaction->stage = PLAN_READY;
        return is_preparing ? COMPACTION_BUSY : COMPACTION_ADVANCES;
    }
    if (may_move(heap, window))
        plan_window(heap, window);
    else
        compaction->passed = window;
    *bytes += heap->memory.space.window_bytes;
    return COMPACTION_BUSY;
}

/* ---- Bounded flips ---- */

static void replan(elder_heap *heap)
{
    planning_retract(heap);
    heap->compaction->stage = PLAN_LISTING;
}

static bool is_overrun(const elder_heap *heap)
{
    size_t slots = 0;
    for (const struct source *source = heap->compaction->first_source; source != nullptr;
         source = source->next)
        slots += source_candidate(heap, source)->slots;
    return slots > OVERRUN * heap->compaction->lists.bounds.slots;
}

/* A store that saw their old stamps is over by the next pause, so they are read after it. */
static enum compaction_step take_dropped(elder_heap *heap)
{
    struct candidates *const candidates = &heap->compaction->candidates;
    if (candidates->stops == heap->safepoint.stops)
        return COMPACTION_NEEDS_ANY_PAUSE;
    bool was_placed = false;
    for (; candidates->dropped != nullptr;
         candidates->dropped = candidates->dropped->next_dropped) {
        const struct window *const window = candidate_window(heap, candidates, candidates->dropped);
        was_placed =
            was_placed ||
            relocation_move(heap->compaction->relocation, window->start)->motion != MOTION_NONE;
        incoming_leave_unread(&heap->memory.incoming, window);
    }
    if (was_placed)
        replan(heap);
    return COMPACTION_BUSY;
}

/* It advances at the end of each lap of sorting that has left nothing to read. */
static enum compaction_step list_slots(elder_heap *heap, size_t *bytes)
{
    struct compaction *const compaction = heap->compaction;
    struct slot_lists *const lists = &compaction->lists;
    compaction->is_caught_up = false;
    if (compaction->candidates.dropped != nullptr)
        return take_dropped(heap);
    const size_t read = reading_step(heap);
    *bytes += read;
    if (read != 0)
        return COMPACTION_BUSY;
    const size_t lap =
        slot_lists_sort(heap, lists, (struct sorting_cost){SORTED_AT_ONCE, OWNED_AT_ONCE});
    *bytes += min_size(lap, SORTED_AT_ONCE) * BYTES_PER_SLOT;
    heap_lock(heap);
    slot_lists_charge(heap, lists);
    heap_unlock(heap);
    if (lap == SIZE_MAX || compaction->candidates.dropped != nullptr)
        return COMPACTION_BUSY;
    compaction->is_caught_up = lap <= lists->bounds.slots;
    compaction->delays += !compaction->is_caught_up;
    return COMPACTION_ADVANCES;
}

/* A flip that is half full ends with a target, whose rest would otherwise be wasted. */
static bool fits(const struct compaction *compaction, const struct candidate *candidate,
                 const struct window *window)
{
    const size_t most = compaction->lists.bounds.slots;
    if (compaction->source_count == 0)
        return true;
    if (compaction->slot_count + candidate->slots > most)
        return false;
    return window->live <= (size_t)(compaction->placement.end - compaction->placement.cursor) ||
           (compaction->target_count < compaction->to_space.stretch.count &&
            compaction->slot_count <= most / 2);
}

static struct candidate *next_unplaced(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    heap_lock(heap);
    compaction->unplaced = candidates_next(heap, &compaction->candidates, compaction->unplaced);
    heap_unlock(heap);
    return compaction->unplaced;
}

static enum plan_stage place_next(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    struct candidate *const candidate = next_unplaced(heap);
    if (candidate == nullptr && compaction->source_count == 0)
        return PLAN_OVER;

    struct window *const window =
        candidate != nullptr ? candidate_window(heap, &compaction->candidates, candidate) : nullptr;
    if (window == nullptr || !fits(compaction, candidate, window))
        return to_space_arm(heap) ? PLAN_READY : PLAN_REFUSED;
    compaction->unplaced = candidate->next;
    compaction->slot_count += candidate->slots;
    plan_window(heap, window);
    return PLAN_PLACING;
}

static enum compaction_step plan_bounded(elder_heap *heap, size_t *bytes)
{
    struct compaction *const compaction = heap->compaction;
    if (heap->memory.incoming.is_lost || compaction->delays > MOST_DELAYS) {
        compaction->stage = PLAN_OVER;
    } else if (compaction->stage == PLAN_CHOOSING) {
        heap_lock(heap);
        if (!candidates_choose_some(heap, &compaction->candidates, compaction->order.densities))
            compaction->stage = compaction->candidates.first != nullptr ? PLAN_LISTING : PLAN_OVER;
        heap_unlock(heap);
    } else if (compaction->stage == PLAN_PLACING) {
        compaction->stage = place_next(heap);
    } else if (compaction->stage == PLAN_READY && is_overrun(heap)) {
        replan(heap);
    } else {
        const enum compaction_step step = list_slots(heap, bytes);
        if (step != COMPACTION_ADVANCES)
            return step;
        if (compaction->stage == PLAN_READY)
            return compaction->is_caught_up ? COMPACTION_ADVANCES : COMPACTION_BUSY;
        compaction->unplaced = compaction->candidates.first;
        compaction->stage = PLAN_PLACING;
    }
    return COMPACTION_BUSY;
}

enum compaction_step planning_step(elder_heap *heap, size_t *bytes)
{
    const struct compaction *const compaction = heap->compaction;
    if (compaction->stage >= PLAN_OVER)
        return compaction->stage == PLAN_OVER ? COMPACTION_OVER : COMPACTION_REFUSED;
    return (compaction->order.bounded ? plan_bounded : plan_whole)(heap, bytes);
}

bool planning_holds(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    struct slot_lists *const lists = &compaction->lists;
    CHECK_STOPPED(heap);
    if (!compaction->is_caught_up || heap->memory.incoming.is_lost)
        return false;
    compaction->is_caught_up = false;
    lists->from = lists->lap_slots = 0;
    compaction->delays++;
    /* Any pause reads the owners that have just been closed. */
    const struct sorting_cost budget = {OVERRUN * lists->bounds.slots, SIZE_MAX};
    const bool is_sorted = slot_lists_sort(heap, lists, budget) != SIZE_MAX;
    slot_lists_charge(heap, lists);
    return is_sorted && compaction->candidates.dropped == nullptr && !is_overrun(heap);
}
